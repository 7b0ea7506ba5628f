"""The codes of the notes on passage times, memory lengths and formulas."""

from smoulder.notes.table import Code, remark, warning

CODES: dict[str, Code] = {
    "never-passes": remark("The infection may never pass, so the mean time is infinite."),
    "no-path": remark("No path joins the source to the target."),
    "p-has-no-effect": remark("Every memory length gives the same mean, so none is the slowest."),
    "p-barely-matters": warning(
        "The means at all the lengths that were tried differ by less than their `error`."
    ),
    "no-peak-found": warning("The search reached its limit on p before the mean began to fall."),
    "tied-lengths": warning(
        "Other memory lengths have the same mean as `p_max`, within its error."
    ),
    "no-phase-boundary": remark("At some density, no memory strength makes a peak certain."),
    "sd-out-of-reach": remark("The mean was solved, but the sd is past the solvers' limits."),
    "truncated-series": remark(
        "The formula is the start of a series, and holds only near a point."
    ),
    "few-runs-dominate": warning(
        "A few runs make up most of the variance, so the standard error is not to be trusted."
    ),
    "infinite-mean": warning("The gaps have no finite variance, so a mean time is infinite."),
    "heavy-tail": warning(
        "The gaps' tail is so heavy that the standard error is not to be trusted at these runs."
    ),
}
