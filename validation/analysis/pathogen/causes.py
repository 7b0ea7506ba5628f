"""Which features of the timing make this pathogen slower or faster, and smaller or larger."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from smoulder.simulate.recordings.null_models import NullModel
from smoulder.validation.analysis import ladder
from smoulder.validation.analysis.courses import Course, Race, size_ratio, slowdown
from smoulder.validation.analysis.pathogen.course import Headline
from smoulder.validation.analysis.pathogen.study import Study
from smoulder.validation.page import Finding, Section

TITLE = "Why it is slow or fast"
STEPS = ("the overall rhythm", "who is present when", "bursts and all other timing")
_KINDS = ("poisson", "times", "presence")
_SHUFFLED = 6e5
"""About so many contacts are shuffled for each null model, over all its batches."""


def causes_section(study: Study, main: Headline) -> tuple[Section, str, dict[str, Any]]:
    """The section, its finding, and its values."""
    if "half_time" not in main.values:
        return Section(TITLE, "Too few outbreaks spread at all to say.", []), "", {}
    scene, recording = replace(study.scene, coupled=False), study.scene.recording
    batches = int(np.clip(_SHUFFLED / len(recording), 4, 24))
    race = Race(batches, study.runs(0.8 / batches, 30, 2_000), study.rng)
    nulls = [NullModel(recording, kind, None) for kind in _KINDS]
    makers: list[Any] = [*(partial(null.draw, study.rng) for null in nulls), lambda: recording]
    rungs: list[Course] = [race.run("", "", make, [scene], None)[0] for make in makers]
    times, sizes = (ladder.steps(rungs, STEPS, ratio) for ratio in (slowdown, size_ratio))
    whole, size = slowdown(rungs[-1], rungs[0]), size_ratio(rungs[-1], rungs[0])
    text = (
        f"To its halfway point, an outbreak of this pathogen "
        f"{ladder.against(whole, 'with the same contacts at random times')}."
    )
    if scene.periods[1] < np.inf:
        text += f" It infects {ladder.with_interval(size)} times as many people."
    panels = {"time to halfway": (times, whole), "people infected": (sizes, size)}
    panels = dict(list(panels.items())[: 1 + (scene.periods[1] < np.inf)])
    shown = pd.DataFrame({"Factor owed to": [*STEPS, "all together"]})
    for title, (table, total) in panels.items():
        ratios = [*table[["factor", "low", "high"]].itertuples(index=False), total]
        shown[title.capitalize()] = [ladder.with_interval(tuple(ratio)) for ratio in ratios]
    about = (
        "Starting from each pair's contacts at random times within the recording, each row puts "
        "back one feature of the real timing: the activity of days and nights, when each person "
        "first and last appears, and then everything else, such as contacts that last or come in "
        "bursts. The factors multiply to the last row. In brackets are 95% intervals, which "
        f"include how much one shuffle differs from another. {nulls[-1].caution() or ''}"
    )
    table = times.merge(
        sizes.rename(columns=lambda name: name if name == "step" else f"size_{name}")
    )
    values = {"ladder": table.to_dict("records")}
    values |= dict(zip(("slowdown", "slowdown_low", "slowdown_high"), whole, strict=True))
    values |= dict(zip(("size_factor", "size_factor_low", "size_factor_high"), size, strict=True))
    finding = Finding("Step by step", about.strip(), table, "causes", shown=shown)
    return Section(TITLE, text, [finding]), text, values
