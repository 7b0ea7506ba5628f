"""What can be measured on contacts without a model."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._plots import axes, companion, styled, time_axis
from smoulder._printing import brief
from smoulder._spelling import given, named, option
from smoulder._units import Time, readable
from smoulder.contacts import Contacts
from smoulder.contacts.observation import (
    Observation,
    Observed,
    merging_text,
    observe,
    sensor_step,
)
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.window_counts import measure_states
from smoulder.reading.contacts import ContactsLike
from smoulder.results import Result, result
from smoulder.solvers.recordings import gap_statistics
from smoulder.solvers.recordings.censoring import (
    capped_moments,
    curve_places,
    product_limit,
    window_gaps,
)
from smoulder.solvers.recordings.inputs import recording, timing
from smoulder.solvers.recordings.presence import presence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUGH = (
    *("mean_gap", "sd_gap", "longer_gaps", "mean_degree"),
    *("corrected_burstiness", "corrected_mean_gap", "corrected_sd_gap"),
)
"""The estimates that have no standard error to round them by, and are printed to four digits."""


@result
class Measurements(Result):
    """The structure and the timing of contacts. What the data cannot tell is NaN.

    Attributes
    ----------
    burstiness, burstiness_stderr, mean_gap, sd_gap : float
        B = (σ − μ) / (σ + μ), μ and σ of the complete gaps of all links together.
    corrected_burstiness, corrected_mean_gap, corrected_sd_gap : float
        The same once the gaps that the observation cut off are accounted for. A gap longer than
        the whole observation counts as that long.
    longer_gaps : float
        The estimated share of gaps longer than any that was seen whole.
    gaps : ndarray
        The complete gaps, link by link. Long gaps are the likeliest to be cut by the recording's
        ends, so the mean of these is too short, and a link made from them is too busy.
    gap_times, gap_survival : ndarray
        The corrected P(τ > t), at up to about 1,000 times.
    lags, memory, memory_stderr, shuffled_memory : ndarray
        M_j, the correlation of gaps j apart on one link (Hiraoka and Jo, 2018). Pooling links of
        unlike activity alone gives `shuffled_memory`; only the excess is memory within links.
    autocorrelation, step
        The correlation of a link's presence `lags` steps apart, among the pairs that ever meet.
        Runs are not merged for this.
    degrees, mean_degree
        Each node's number of distinct partners, in the order of the contacts' labels.
    E, mu, nu : ndarray or None
        With a `window`: the share of time that links have j events in the last window, and their
        rates of stepping up and down from j (Unicomb, Iñiguez, Gleeson and Karsai, 2021).
    events : Contacts
        What was measured, after merging and within the observation. Replay it as it is.
    merge : float or None
    time_unit : str or None
        The unit of the data's times, where it is known.
    method : str
    """

    burstiness: float
    burstiness_stderr: float
    mean_gap: float
    sd_gap: float
    corrected_burstiness: float
    corrected_mean_gap: float
    corrected_sd_gap: float
    longer_gaps: float
    gaps: Floats
    gap_times: Floats
    gap_survival: Floats
    lags: Integers
    memory: Floats
    memory_stderr: Floats
    shuffled_memory: Floats
    autocorrelation: Floats
    step: float
    degrees: Integers
    mean_degree: float
    window: float | None
    E: Floats | None
    mu: Floats | None
    nu: Floats | None
    events: Contacts
    merge: float | None
    time_unit: str | None
    method: str = "direct"

    _columns: ClassVar = ("lags", "memory", "memory_stderr", "shuffled_memory", "autocorrelation")

    def _rows(self) -> list[tuple[str, str]]:
        short = {name: brief(getattr(self, name), 4) for name in _ROUGH}
        short["events"] = f"{len(self.events):,} among {self.events.nodes:,} nodes"
        return [(name, short.get(name, text)) for name, text in super()._rows()]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the gaps' survival function, with and without the correction.

        `style` sets the corrected line's properties, such as ``label``.
        """
        ax = axes(ax)
        scale = time_axis(ax, "gap t", self.gap_times.max(initial=0), self.time_unit)

        def draw(survival: Floats, **properties: Any) -> Any:
            drawn = (self.gap_times > 0) & (survival > 0)
            if drawn.any():
                ax.set(xscale="log", yscale="log")
            return ax.plot(self.gap_times[drawn] / scale, survival[drawn], **properties)[0]

        line = draw(self.gap_survival, **styled(style, drawstyle="steps-post", label="corrected"))
        plain = 1 - np.searchsorted(np.sort(self.gaps), self.gap_times, "right") / self.gaps.size
        label = companion(style, "complete gaps only")
        draw(plain, drawstyle="steps-post", color=line.get_color(), linestyle=":", label=label)
        ax.set(ylabel="P(τ > t)")
        return ax


def event_notes(contacts: Contacts, seen: Observation) -> list[Note]:
    """What counted as an event, with a hint where sensor readings were left unmerged."""
    notes, reading = [Note("events", merging_text(seen.merge, contacts.unit))], contacts.reading
    if seen.merge is None and (step := sensor_step(seen.contacts)):
        text = (
            f"Many of a link's contacts are {readable(step, contacts.unit, 6)} apart. If a sensor "
            f"repeats a contact while it lasts, {option('merge', 'auto')} joins them; leave them "
            "apart if each reading is a chance to infect."
        )
        notes.append(Note("sensor-runs", text))
    if outside := len(contacts) - len(seen.contacts):
        text = f"{outside:,} contacts lie outside {named('observed')}, and were left out."
        notes.append(Note("outside-observed", text))
    if reading is not None and reading.repeats > 0.01 * reading.rows:
        text = f"Reading merged {reading.repeats:,} repeats, so gaps of 0 are not counted."
        notes.append(Note("zero-gaps-merged", text))
    return notes


def _edge_states(seen: Observation, window: float | None, states: int) -> tuple[Any, Any, Any]:
    if window is None:
        return None, None, None
    starts, times = seen.events.times_by_link
    known = [(start + window, end) for start, end in seen.intervals if start + window < end]
    if not known:
        longest = max(end - start for start, end in seen.intervals)
        raise InputError(
            f"{given('window', f'{window:g}')} must be shorter than the observation, {longest:g}: "
            "a link's state is known only after one window."
        )
    parts = np.array([measure_states(times, starts, window, *span, states) for span in known])
    time = np.diff(known) * parts[:, 0]
    weights = np.divide(time, time.sum(0), out=np.zeros(time.shape), where=time > 0)
    mu, nu = (weights[:, None] * parts[:, 1:]).sum(0)
    return time.sum(0) / np.diff(known).sum(), mu, nu


@hands_on_notes(contacts=recording)
def measure(
    contacts: ContactsLike | None = None,
    *,
    times: ArrayLike | None = None,
    gaps: ArrayLike | None = None,
    observed: Observed | None = None,
    merge: "Time | None" = None,
    lags: int = 10,
    step: "Time | None" = None,
    window: "Time | None" = None,
    states: int = 10,
) -> Measurements:
    """Measure the degrees, gaps, burstiness, memory and edge states of contacts.

    If the data's unit is known, `merge`, `step` and `window` may be a text such as ``"12h"``, or a
    timedelta. The result gives all times in the data's unit. Direction is not used.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    times, gaps : array_like, optional
        In place of `contacts`: the times of one link's events, or the gaps between them.
    observed : (start, end) or list of them, optional
        When the recording ran; several intervals leave out what lies between them, such as nights.
        By default ``contacts.observed``, or else the time from the first contact to the last.
    merge : float or "auto", optional
        Join a link's contacts that are at most this far apart into one event, at the first of
        them. ``"auto"`` finds a sensor's interval, such as 20 s, and merges nothing without one.
    lags : int
        How many memory coefficients and autocorrelations to give.
    step : float, optional
        The autocorrelation's time step. By default the data's resolution, or the median gap if
        that is over 1,000 times longer.
    window : float, optional
        η, for E_j, μ_j and ν_j. The observation's first η only fills the window.
    states : int
        The last j.

    Returns
    -------
    Measurements
        A value that the data cannot give is NaN.

    Raises
    ------
    InputError
        If no event lies in `observed`, or `window` is longer than the observation.

    Examples
    --------
    >>> link = sm.Renewal(sm.Exponential(2))
    >>> contacts = simulate.contacts(link, "complete:30", duration=500, rng=1)
    >>> found = solvers.measure(contacts, window=1)
    >>> abs(found.burstiness) < 0.01, round(float(found.E[0]), 1)
    (True, 0.6)
    """
    lags, states = (
        integer("lags", lags, most=10_000),
        integer("states", states, least=0, most=10**6),
    )
    whole = timing(contacts, times, gaps, observed)
    window = None if window is None else whole.length_of("window", window)
    seen = observe(whole, observed, merge)
    events, steps = seen.events, presence(seen, step)
    found = window_gaps(seen, events, cut_off=contacts is not None or observed is not None)
    values, survival, _ = product_limit(found.complete, found.cut)
    moments = corrected = (math.nan, math.nan)
    if found.complete.any():
        moments = float(found.complete.mean()), float(found.complete.std())
        corrected = capped_moments(values, survival, float(found.spans.max()))
    burstiness, burstiness_stderr = gap_statistics.burstiness(found)
    memory, memory_stderr, shuffled_memory = gap_statistics.memory(found, lags)
    share, up, down = _edge_states(seen, window, states)
    degrees = np.bincount(events.link_ends.ravel(), minlength=events.nodes)
    places, numbers = curve_places(values), np.arange(1, lags + 1)
    notes = event_notes(whole, seen)
    if math.isnan(memory[0]):
        text = f"The {found.complete.size:,} complete gaps are too few or too alike for M."
        notes.append(Note("too-few-gaps", text))
    return Measurements(
        burstiness=burstiness,
        burstiness_stderr=burstiness_stderr,
        mean_gap=moments[0],
        sd_gap=moments[1],
        corrected_burstiness=(
            math.nan if math.isnan(burstiness) else gap_statistics.burstiness_of(*corrected)
        ),
        corrected_mean_gap=corrected[0],
        corrected_sd_gap=corrected[1],
        longer_gaps=float(survival[-1]) if survival.size else 1.0,
        gaps=found.complete,
        gap_times=values[places],
        gap_survival=survival[places],
        lags=numbers,
        memory=memory,
        memory_stderr=memory_stderr,
        shuffled_memory=shuffled_memory,
        autocorrelation=steps.autocorrelation(numbers),
        step=steps.step,
        degrees=degrees,
        mean_degree=float(degrees.mean()),
        window=window,
        E=share,
        mu=up,
        nu=down,
        events=events,
        merge=seen.merge,
        time_unit=whole.unit,
        notes=notes,
    )
