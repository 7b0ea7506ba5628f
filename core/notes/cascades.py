"""The codes of the notes on edge states and cascades."""

from smoulder.notes.table import Code, remark, warning

CODES: dict[str, Code] = {
    "cascade-never-starts": remark("With no noise and no sources, nobody is ever infected."),
    "cascade-levels-off": remark(
        "The solved cascade stops short of the cutoff, so t_c is infinite."
    ),
    "cascade-runs-unfinished": warning(
        "Some simulated cascades did not reach the cutoff, so the mean t_c is infinite."
    ),
    "noise-above-rate": warning(
        "The noise is above the rule's rate, so passing the threshold slows a node's infection."
    ),
    "matched-edges-rough": warning(
        "The estimated error with matched edges is above 5%, or unknown."
    ),
    "matched-fast-rate": warning(
        "The rate is far above 1/window, where matched edges are least accurate."
    ),
    "walk-approximation": warning(
        "The paper's walk stands for the true edges, and `error` leaves out what that costs."
    ),
    "walk-forgets-phase": warning(
        "The gaps are nearly regular or on a clock, and the paper's walk can be far too fast there."
    ),
    "truncation-error-unknown": warning(
        "The walk's limit for many states is out of reach, so a chosen `states` has no error."
    ),
    "time-domain-used": remark("Edge states were found in the time domain, and not by inversion."),
    "states-too-rare": remark("Some edge states are too rare to resolve, and are shown as 0."),
    "state-rates-unresolved": warning("Some rates between edge states could not be resolved."),
    "states-few-digits": remark("Some entries of the edge states have fewer than 8 digits."),
    "states-underflow": remark("Some entries of the edge states are too small for a float."),
    "states-seldom-seen": warning(
        "Too few simulated edges visited some states for the rates there to be reliable."
    ),
    "never-percolates": remark("Even the whole network has no giant component."),
    "percolation-window-overflow": remark("The critical window is too long for a float."),
}
