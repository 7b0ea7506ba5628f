"""The three forms in which timing can be given: contacts, one link's event times, or its gaps."""

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, as_floats
from smoulder._checks import integer, shown
from smoulder.contacts import Contacts
from smoulder.contacts.observation import some_contacts
from smoulder.errors import InputError
from smoulder.questions.undirected import without_direction
from smoulder.reading.contacts import ContactsLike

_ONE_FORM = (
    "Give one of: contacts, times= (the times of one link's events), or gaps= (the gaps between "
    "them). A plain array needs its name, since it could be either."
)


def _flat(name: str, values: ArrayLike) -> Floats:
    """Finite numbers in a row. Dates and durations become seconds."""
    array = np.asarray(values)
    if array.dtype.kind in "mM":
        array = (array - np.zeros(1, array.dtype)) / np.timedelta64(1, "s")
    numbers = as_floats(name, array)
    if numbers.ndim != 1 or not numbers.size or np.isinf(numbers).any():
        raise InputError(f"{name} = {shown(values)} must be a flat list of finite numbers.")
    return numbers


def _is_flat(values: object) -> bool:
    if isinstance(values, list | tuple):
        return bool(values) and all(isinstance(value, int | float) for value in values[:10])
    return getattr(values, "ndim", 0) == 1 and not getattr(getattr(values, "dtype", 0), "names", 0)


def recording(contacts: ContactsLike) -> Contacts:
    """The ``contacts`` argument of a function that also takes times or gaps."""
    if _is_flat(contacts):
        raise InputError(_ONE_FORM)
    return without_direction(contacts)


def timing(
    contacts: ContactsLike | None, times: ArrayLike | None, gaps: ArrayLike | None, observed: object
) -> Contacts:
    """Contacts from whichever form was given. Events that coincide on the one link are kept."""
    if sum(form is not None for form in (contacts, times, gaps)) != 1:
        raise InputError(_ONE_FORM)
    if contacts is not None:
        return some_contacts(contacts)
    if gaps is not None:
        if observed is not None:
            raise InputError("Plain gaps have no times, so observed does not apply: give times=.")
        if (lengths := _flat("gaps", gaps)).min() < 0:
            raise InputError(f"gaps holds {lengths.min():g}: a gap must be 0 or more.")
        moments = np.append(0, np.cumsum(lengths))
    else:
        moments = _flat("times", [] if times is None else times)
    made = Contacts.from_arrays(moments, np.zeros(moments.size), np.ones(moments.size), [0, 1])
    kind = np.asarray(times if gaps is None else gaps).dtype.kind
    made.dated, made.unit = kind == "M", "s" if kind in "mM" else None
    return made


def silent_count(silent_links: int | None) -> int | None:
    """The ``silent_links=`` argument of a fit."""
    return (
        None if silent_links is None else integer("silent_links", silent_links, least=0, most=10**7)
    )
