"""What every link process offers."""

from typing import Any, ClassVar

from smoulder._internal import internal
from smoulder.notes import Note, Notes, gather
from smoulder.notes.inputs import Noted
from smoulder.results import Result
from smoulder.rules.base import Rule


class LinkProcess(Noted):
    """Base of the stationary random processes that say when a link's two ends are in contact.

    A subclass is a frozen dataclass that checks its parameters, and knows no solver. The tables
    in `smoulder.solvers.table` and `smoulder.simulate.table` say which code serves it, and that
    code serves its subclasses too. The manual's page on the architecture has a full example.

    Attributes
    ----------
    discrete : bool
        Whether contacts happen only at the whole times 1, 2, ….

    Examples
    --------
    >>> link = sm.DAR(p=2, q=0.5, y=0.1)
    >>> isinstance(link, sm.LinkProcess), link.discrete
    (True, True)
    """

    discrete: ClassVar[bool] = False

    def caution_on_mean(self, rule: Rule) -> str | None:
        """Why the mean of simulated passage times cannot be trusted, or None if it can."""
        return None

    @internal
    def without_memory(self) -> "LinkProcess":
        """The link with as many contacts but no memory, which is this one if it has none."""
        return self

    @internal
    def wait_cumulants(self) -> tuple[float, float]:
        """The variance and third central moment of the wait for a contact, if its tail is long."""
        return 0.0, 0.0


class LinkFit(Result):
    """Base of the fits to data. A fit stands for its `link` wherever a link process is taken."""

    link: LinkProcess

    @internal
    def cautions(self) -> list[Note]:
        """What a result made from this fit must say about it, and about the fit's own inputs."""
        return list(self.notes)

    def _input_notes(self) -> Notes:
        return gather(self.cautions())

    @internal
    def link_unit(self) -> tuple[str | None, float | None]:
        """The unit in which `link` counts time: its name, and its seconds if those are known."""
        return None, None

    @internal
    def cautions_on_times(self, bare: list[str], converted: bool) -> list[Note]:
        """Notes on a question's times.

        `bare` names those given without a unit, and `converted` says whether any had one.
        """
        return []

    @internal
    def rejection(self) -> Note | None:
        """The note that an epidemic must begin with, if the data reject this fit."""
        return None

    @internal
    def neighbours(self) -> list[tuple[LinkProcess, LinkProcess]] | None:
        """Links one standard error to either side of `link`, a pair for each independent direction.

        It is None if the data do not determine the link.
        """
        return []


LinkLike = LinkProcess | LinkFit


def as_link(link: LinkLike) -> Any:
    """The link process that a ``link=`` argument stands for. The tables check its type."""
    return link.link if isinstance(link, LinkFit) else link
