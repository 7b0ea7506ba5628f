"""The codes of the notes on outbreaks, epidemics and growth on model networks."""

from smoulder.notes.table import Code, alarm, remark, warning

CODES: dict[str, Code] = {
    "no-growth": remark("The outbreak does not grow exponentially, so it has no growth rate."),
    "below-threshold": remark("R₀ is not above 1, so on a large network every outbreak dies out."),
    "no-threshold": remark("R₀ stays below 1 even if every contact infects."),
    "no-recovery": remark("Nobody recovers, so the threshold is 0."),
    "random-source": remark("The solved values are for a random source, not for the named ones."),
    "swap-undetermined": remark("Gaps made by swapping do not determine a value: simulate it."),
    "infinite-sd": remark("The gaps have no finite third moment, so a time's sd is infinite."),
    "sd-left-out": remark("The mean was solved, but the sd could not be."),
    "staircase": warning("The simulated growth still rises in steps, so its rate may be biased."),
    "tiny-threshold": remark("The threshold is too small to find by simulation."),
    "large-from": remark("How many infections the simulation counts as a large outbreak."),
    "none-large": remark("No simulated outbreak was large, so there is no final size."),
    "sizes-overlap": warning("Small and large outbreaks are not clearly apart."),
    "initial-rounded": warning("The initial share was rounded to a whole number of nodes."),
    "coarse-peak": warning("The simulated curves' times lie too far apart to show the peak."),
    "no-peak": remark(
        "The curve never falls, or is level at its top, so the peak has no one time."
    ),
    "single-source-values": remark(
        "The probability and the final size are for one source, and not for the initial share."
    ),
    "finite-size": warning("The network is so small that the solver may be off by over 2%."),
    "degrees-only": warning("The course was solved from the graph's degrees, not from its links."),
    "no-last-node": remark("The solver does not give the time to the last node on this network."),
    "large-outbreaks-only": warning("The solved times leave out outbreaks that stay small."),
    "short-cycles": warning("Short cycles make R₀, and what is solved from it, an overestimate."),
    "cycles-dominate": alarm(
        "Short cycles are so many that R₀, and what is solved from it, must not be used."
    ),
    "in-pieces": warning("The graph is in pieces, and an outbreak stays in that of its source."),
    "few-initial-cases": warning(
        "The runs start from so few cases that their mean curve peaks lower than a large one does."
    ),
    "initial-share-values": remark(
        "The simulated probability and final size are for the initial share, not for one source."
    ),
    "simulated-files": remark("The table of nodes, or the plot, holds only simulated values."),
    "no-cycles": warning("The weighted graph has no cycle, so its R₀ is 0."),
    "r0-unsettled": alarm("The eigenvalue that gives a weighted graph's R₀ did not settle."),
    "only-simulated": remark(
        "The solver could not take this weighted graph, so nothing is solved."
    ),
}
