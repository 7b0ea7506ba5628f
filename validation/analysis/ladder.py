"""Why an outbreak is slow or fast: null models that keep more and more of the data.

The *ladder* runs from Poisson times, through three null models, to the data. Each of these five is
a *rung*. `ladders` holds the rungs' courses for each chance of infection.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from smoulder._plots import panels
from smoulder.validation.analysis.courses import Course, Ratio, slowdown
from smoulder.validation.analysis.wording import rounded
from smoulder.validation.page import Plot

STEPS = (
    "the overall rhythm",
    "who is present when",
    "each link's own gaps",
    "how links are timed together",
)
"""The feature of the data that each rung adds to the one before."""


_ALIKE = 1.125
"""Two times are called alike if their ratio's whole interval lies within this factor of 1."""


def steps(rungs: list[Course], names: Sequence[str], ratio: Callable[..., Ratio]) -> pd.DataFrame:
    """The factor that each step from one rung to the next contributes, with its interval."""
    pairs = zip(names, pairwise(rungs), strict=True)
    rows = [(name, *ratio(upper, lower)) for name, (lower, upper) in pairs]
    return pd.DataFrame(rows, columns=["step", "factor", "low", "high"])


def steps_table(ladders: dict[float, list[Course]]) -> pd.DataFrame:
    """For each chance of infection, the factor by which each step lengthens the half time."""
    tables = {prob: steps(rungs, STEPS, slowdown) for prob, rungs in ladders.items()}
    return pd.concat(tables, names=["prob"]).reset_index("prob").reset_index(drop=True)


def with_interval(ratio: tuple[float, ...]) -> str:
    """A ratio and its interval, with digits enough that several multiply to their product."""
    if not np.isfinite(ratio).all():
        return "an unknown number of"
    places = int(np.clip(2 - math.floor(math.log10(ratio[0])), 0, 2 if ratio[0] > 0.1 else 6))
    return "{} ({} to {})".format(*(f"{number:,.{places}f}" for number in ratio))


def against(ratio: Ratio, other: str) -> str:
    """A slowdown as the end of a sentence about an outbreak."""
    if math.isnan(ratio[1]):
        return f"could not be timed against {other}"
    times = f"{with_interval(ratio)} times as long"
    if ratio[1] > 1 / _ALIKE and ratio[2] < _ALIKE:
        return f"takes about as long as {other}: {times}"
    if ratio[1] <= 1 <= ratio[2]:
        return f"may be slower or faster than {other}, taking {times}"
    return f"is {'slower' if ratio[0] > 1 else 'faster'} than {other}, taking {times}"


def explanation(ladders: dict[float, list[Course]], breaks: tuple[str, Course]) -> str:
    """The finding in plain words.

    `breaks` holds the length of silence that counts as an absence, as text, and the course on the
    presence null model with such absences.
    """
    (strong, (poisson, rhythm, presence, _, data)), (weak, faint) = ladders.items()
    whole, left = slowdown(data, poisson), slowdown(data, presence)
    chance = "every event passes on" if strong == 1 else f"{strong:.0%} of events pass on"
    text = [
        f"Take, in place of the pathogen, an infection that {chance}, and from which nobody "
        "recovers. To its halfway point it "
        f"{against(whole, 'with each pair meeting at random times')}."
    ]
    if not math.isnan(left[1]):
        text.append(
            "The overall rhythm, such as days and nights, gives a factor of "
            f"{with_interval(slowdown(rhythm, poisson))}, people's coming and going one of "
            f"{with_interval(slowdown(presence, rhythm))}, and bursts and all other timing one of "
            f"{with_interval(left)}. That last is {with_interval(slowdown(data, breaks[1]))} if a "
            f"silence of over {breaks[0]} means that a person was away."
        )
    text.append(
        f"An infection that only {100 * weak:g}% of events pass on "
        f"{against(slowdown(faint[-1], faint[0]), 'at random times')}."
    )
    return " ".join(text)


def ladder_plot(table: pd.DataFrame) -> Plot:
    """Each step's factor as a bar that starts where the last one ended."""
    figure, axes = panels(1, 2, width=4.9, height=3.1)
    ends = table.groupby("prob", sort=False).factor.cumprod().dropna()
    limits = min(ends.min(), 1) / 1.3, max(ends.max(), 1.5) ** 1.3 * 1.3
    ticks = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()
    ticks = ticks[(limits[0] < ticks) & (ticks < limits[1])]
    ticks = ticks[:: 1 + len(ticks) // 8]
    for ax, (prob, part) in zip(axes, table.groupby("prob", sort=False), strict=True):
        reached = np.cumprod([1, *part.factor])
        starts, factors = np.append(reached[:-1], 1), np.append(part.factor, reached[-1])
        colours = [*("C3" if factor > 1 else "C0" for factor in part.factor), "0.3"]
        ax.barh([*STEPS, "all together"], starts * (factors - 1), 0.6, starts, color=colours)
        margins = np.array([part.factor - part.low, part.high - part.factor]) * starts[:-1]
        ax.errorbar(reached[1:], range(len(part)), xerr=margins, fmt="none", color="k", lw=1)
        for row, (start, factor, high) in enumerate(
            zip(starts, factors, [*part.high, factors[-1]], strict=True)
        ):
            if math.isfinite(start * factor * high):
                label, place = f"× {rounded(factor)}", (start * max(high, 1), row)
                ax.annotate(label, place, (4, 0), textcoords="offset points", va="center")
        ax.axvline(1, color="0.6", lw=0.8, zorder=0)
        ax.set(xscale="log", xlim=limits, xlabel="half time, over that at random times")
        ax.set_title(f"{100 * prob:g}% of events infect")
        ax.set_xticks(ticks, [f"{t:g}" for t in ticks])
        ax.minorticks_off()
        ax.invert_yaxis()
    axes[1].set_yticks([])
    caption = (
        "Each bar is the factor by which one more feature of the data changes the time that an "
        "outbreak needs to get halfway to its final size: red is slower, and blue is faster. The "
        "rungs are Poisson times, shuffled times, presence, shuffled gaps and the data. Bursts lie "
        "in the third bar. Shuffling a link's gaps also unties it from the shared rhythm, so read "
        "the third and fourth bars together. Lines are 95% intervals."
    )
    return Plot("ladder", "What slows or speeds an outbreak", caption, figure, table)
