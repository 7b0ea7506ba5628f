"""The size of an outbreak against the chance of infection, on both sides of the threshold."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from smoulder._plots import panels
from smoulder._runtime.streams import draw_key
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.scene import chance_of
from smoulder.validation.analysis.pathogen.study import Study, cost_of
from smoulder.validation.page import Plot, Section

TITLE = "If it were more or less contagious"
_POINTS = 14
"""The number of chances of infection at which outbreaks are simulated."""
_INDICES = 0.1, 8.0
"""The axis covers these values of R_index, if they can be reached, and the pathogen's own."""


def threshold_section(study: Study) -> Section | None:
    """The section, unless the rule has no chance for each contact."""
    scene, when = study.scene, "in the end"
    if not has_index(scene) or not (own := chance_of(scene.rule)):
        return None
    timing = scene.timing._replace(times=None)
    if scene.periods[1] == math.inf:
        timing, when = timing._replace(duration=scene.loop), "within one loop"
    scene = replace(scene, timing=timing)
    curve, key = IndexCurve(scene), draw_key(study.rng)
    if not curve(1.0):
        return None
    low, high = (
        curve.chance_for(min(index, share * curve(1.0)))
        for index, share in zip(_INDICES, (0.1, 0.95), strict=True)
    )
    rows = []
    for beta in np.geomspace(min(low, own / 2), min(max(high, 2 * own), 1), _POINTS):
        job = study.done(scene.at_chance(beta), study.runs(1.2 / _POINTS, 60, 4_000), key)
        rows.append((beta, curve(beta), *job.estimate(job.sizes), np.quantile(job.sizes, 0.9)))
        study = replace(study, cost=cost_of(job))
    columns = ["chance", "R_index", "mean_size", "stderr", "ninetieth_percentile"]
    table, (figure, (ax,)) = pd.DataFrame(rows, columns=columns), panels(width=5.8, height=3.5)
    ax.errorbar(table.chance, table.mean_size, 2 * table.stderr, fmt="ko-", ms=4, label="mean")
    ax.plot(table.chance, table.ninetieth_percentile, "C3--", label="exceeded by one in ten")
    ax.axvline(own, color="C0", lw=1.2, label="this pathogen")
    ax.set(xscale="log", xlabel="chance that a contact infects", ylabel=f"people infected {when}")
    ax.set(ylim=(0, 1.03 * scene.whole.nodes))
    ax.legend(frameon=False, fontsize="small")
    top = ax.secondary_xaxis("top", xlabel="R_index")
    marks = [x for x in (0.1, 0.3, 1, 2, 4, 8, 20, 50) if rows[0][1] * 0.99 <= x < rows[-1][1]]
    top.set_xticks([curve.chance_for(x) for x in marks], [f"{x:g}" for x in marks])
    top.minorticks_off()
    caption = "The periods stay as they are. Bars are two standard errors."
    plot = Plot("final_size", "The size against the chance of infection", caption, figure, table)
    return Section(TITLE, "", [plot])
