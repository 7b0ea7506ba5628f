"""Outbreaks on recorded contacts."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smoulder._checks import integer
from smoulder._runtime.streams import Rng, draw_key
from smoulder._units import Time
from smoulder.contacts.calendar import default_calendar
from smoulder.contacts.clock import Moment
from smoulder.contacts.observation import some_contacts
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.cascades import noise_shares
from smoulder.reading.contacts import ContactsLike
from smoulder.rules.base import Rule
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate.recordings.calibration import meeting_target
from smoulder.simulate.recordings.cautions import notes_on_runs, notes_on_scene, settled_values
from smoulder.simulate.recordings.engines.records import CUTOFF_TIME, END, EXPOSURE, GOING
from smoulder.simulate.recordings.job import MAX_REPLAYS, Job
from smoulder.simulate.recordings.people import Factors, People
from smoulder.simulate.recordings.results import Replay, about
from smoulder.simulate.recordings.scene import Scene, Timing, chance_of

_KEPT_RUNS = 2_000


def _cascade_values(job: Job, cutoff: float) -> tuple[dict[str, Any], Note | None]:
    """t_c, t_f and ρ_f with their errors, and why any of them is missing."""
    times, noise, plan = job.outcomes[:, CUTOFF_TIME], job.scene.rule.noise, job.plan
    first, last = plan.sources.size / plan.nodes, plan.cutoff_size / plan.nodes
    exposures = job.outcomes[:, EXPOSURE] / plan.nodes
    t_f, rho_f = noise_shares(noise, first, cutoff, times, exposures, last)
    samples, note = {"t_c": times, "t_f": t_f, "rho_f": rho_f}, None
    if missed := int(np.isinf(times).sum()):
        note = Note(
            "cutoff-missed",
            f"In {missed:,} of {times.size:,} runs the share {cutoff:g} of the nodes is never "
            "infected, so t_c is infinite. Noise and periodic time make it finite.",
        )
    elif first >= cutoff:
        text = "The sources alone reach the cutoff, so t_c is 0, and t_f and rho_f are undefined."
        note = Note("cutoff-at-start", text)
    elif not noise or cutoff == 1:
        samples["t_f"] = times * math.nan
        text = "Noise alone would never reach the cutoff, so t_f is undefined."
        note = Note("no-noise-time", text)
    values: dict[str, Any] = {}
    for name, sample in samples.items():
        values[name], values[f"{name}_stderr"] = job.estimate(sample)
    return values, note


def replayed(scene: Scene, runs: int, key: int) -> Replay:
    """Do the runs of a scene."""
    job = Job.of(scene, runs, key).with_times_that_cover()
    times, duration, nodes = job.plan.times, job.plan.duration, job.plan.nodes
    curves = np.empty((min(runs, _KEPT_RUNS), times.size), np.int32)
    totals, windowed = job.run(curves), isinstance(scene.rule, WindowedRule)
    values, note = _cascade_values(job, scene.cutoff) if windowed else (settled_values(job), None)
    means, errors = np.divide(totals.curves.means(), nodes)
    mean_size, stderr = job.estimate(job.sizes)
    if scene.runs_to_the_end and not job.outcomes[:, GOING].any():
        duration = float(job.outcomes[:, END].max())
        if scene.timing.times is None and duration > times[-1]:  # The end of the very last run.
            times, curves = np.append(times, duration), np.pad(curves, [(0, 0), (0, 1)])
            means = np.column_stack([means, [0, mean_size / nodes]])
            errors = np.column_stack([errors, [0, stderr / nodes]])
    return Replay(
        mean_size=mean_size,
        stderr=stderr,
        beta=chance_of(scene.rule),
        **values,
        times=times,
        curve=means[0],
        curve_stderr=errors[0],
        cumulative=means[1],
        cumulative_stderr=errors[1],
        sizes=job.sizes.astype(np.int64),
        cutoff_times=job.outcomes[:, CUTOFF_TIME].copy(),
        nodes=nodes,
        runs=runs,
        duration=duration,
        clock=scene.timing.clock,
        shuffle=scene.shuffle and scene.shuffle[0],
        method=totals.method,
        **about(scene),
        notes=gather(note, notes_on_runs(job), notes_on_scene(scene)),
        _curves=curves,
        _job=job,
        _chances=totals.by_node.finish(),
    )


@hands_on_notes(contacts=some_contacts)
def replay(
    contacts: ContactsLike,
    rule: Rule,
    *,
    sources: Sources = None,
    immune: Sources = None,
    start: Moment | None = None,
    duration: Time | None = None,
    periodic: bool | None = None,
    clock: str = "time",
    shuffle: str | None = None,
    away: Time | None = None,
    cutoff: float = 0.4,
    times: ArrayLike | None = None,
    method: str = "auto",
    runs: int = 1_000,
    rng: Rng = None,
    calendar: str | None = None,
    R_index: float | None = None,
    attack_rate: float | None = None,
    susceptibility: Factors = None,
    infectivity: Factors = None,
) -> Replay:
    """Spread an infection over recorded contacts.

    A rule that acts contact by contact makes, by default, one pass over the data from a random
    source. A windowed rule follows Unicomb, Iñiguez, Gleeson and Karsai (2021, Fig. 1c, d):
    periodic time, a random start, and first infections from the noise. Where the contacts' unit is
    known, lengths of time may carry a unit, as in ``"3d"``.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    rule : SI, Steps, SIR, SIS, RelativeThreshold, AbsoluteThreshold or SIRate
    sources : label or list of labels, optional
        The nodes infected at the start; they can use the contacts at that very time. By default
        each run picks one at random, or none if the rule has noise.
    immune : label, group, a list of those, or a mask of the nodes, optional
        Nodes that cannot be infected. They still count among all nodes in the curves.
    start : float, date, "first" or "random", optional
        A time of the data; on the token and contact clocks, the number of contacts to skip.
    duration : float, optional
        How long each run is followed: by default to the end of the data, or for one loop. A
        periodic run of a windowed rule goes on until the cutoff, for t_c, t_f and ρ_f alone. With a
        `calendar`, `SIR` goes on until nobody is infected, and `SIS` for 20 infectious periods.
    periodic : bool, optional
        Whether the contacts repeat for ever, in a loop as long as the recording.
    clock : str
        On ``"time"``, `gamma` is a rate, and an infection crosses one hop at each timestamp. On
        the others contacts follow one by one, and `gamma` is the chance of recovery at each: for
        every infected node on ``"token"`` (as printed by Peixoto and Gauvin, 2018), and for that
        contact's two nodes on ``"contact"`` (which gives their figures).
    shuffle : str, optional
        Run on a null model of `shuffle`. The runs are shared among 32 to 2,000 realisations, more
        for small data or many runs, and the standard errors include the differences between them.
    away : float, optional
        For the null model ``"presence"``, as in `shuffle`.
    cutoff : float
        The share of the nodes at which `cutoff_times`, t_c, t_f and ρ_f are taken.
    times : array_like, optional
        The times since the start at which to give the curve. By default 201, evenly spaced.
    method : str
        ``"direct"`` passes over every contact. ``"event-driven"`` is exact too, for SI and SIR on
        the time and token clocks, and so is ``"thinned"``, for SIS on the time clock at a chance
        below 0.25. ``"auto"`` takes those where they apply.
    runs : int
    rng : int or Generator, optional
    calendar : {"span", "days", "weekdays"}, optional
        Play the recording in a loop, from random starts by default: as it is, padded or cut to
        whole days, or with its days in turn on five days of seven.
    R_index, attack_rate : float, optional
        A target for `calibrate`, in place of the rule's chance. Unless `periodic` is given, the
        calendar is then chosen as there.
    susceptibility, infectivity : dict, optional
        A factor on the chance of being infected, or of infecting, for each of some groups or nodes.

    Returns
    -------
    Replay
        With `mean_size`, `R_index`, the curves, `size_distribution`, `by_node`, `infections` and
        `day_spread`.

    Raises
    ------
    InputError
        If a node is unknown, the start lies outside the data, or the clock does not suit the rule.
    LimitError
        Past 20 million runs.

    Examples
    --------
    >>> spread = simulate.replay("ward.dat", sm.SIR(beta=0.1, gamma=1 / 86_400), rng=1)
    >>> spread.method, spread.sizes.shape, list(spread.infections(0).columns)
    ('event-driven', (1000,), ['node', 'time', 'infector', 'recovery'])
    """
    runs, recording = integer("runs", runs, most=MAX_REPLAYS), some_contacts(contacts)
    if calendar is None and periodic is None and clock == "time" and (R_index or attack_rate):
        calendar = default_calendar(recording)
    people = People.of(recording, sources, immune, susceptibility, infectivity)
    timing = Timing(calendar, start, duration, periodic, clock, times)
    null = None if shuffle is None and away is None else (shuffle or "times", away)
    scene = Scene.of(recording, rule, people, timing, method=method, cutoff=cutoff, shuffle=null)
    key = draw_key(rng)
    scene, notes = meeting_target(scene, R_index, attack_rate, key)
    return replayed(scene, runs, key).with_notes(notes)
