"""The codes of the notes on measurements, fits and change points."""

from smoulder.notes.table import Code, alarm, remark, warning

ON_THE_FITTING: dict[str, Code] = {
    "events": remark("What counted as an event: each contact, or each merged run of them."),
    "law-not-fitted": warning("One of the gap laws could not be fitted, and is not ranked."),
    "runs-are-short-gaps": remark("The fitted law's own short gaps explain the merged runs."),
}
"""Notes that explain a fit, and that the answers made from it do not repeat."""

ON_THE_CHAIN: dict[str, Code] = {
    "one-token": remark("The sequence has one distinct token, so all orders fit equally well."),
    "no-token-repeats": warning("No token occurs twice, so nothing can show a memory."),
    "short-sequence": warning("The sequence is shorter than the highest order that was tried."),
    "order-without-memory": warning("The best order does hardly better than uniform draws."),
    "highest-order-tried": warning("The best order is the highest tried, so it may be too low."),
    "order-survives-shuffle": remark(
        "The best order stays when the rows that share a timestamp are shuffled."
    ),
    "order-from-row-order": warning(
        "The best order depends on the order of the rows that share a timestamp."
    ),
    "changes-survive-shuffle": remark(
        "The change points stay when the rows that share a timestamp are shuffled."
    ),
    "changes-from-row-order": warning(
        "The change points depend on the order of the rows that share a timestamp."
    ),
    "chains-disagree": warning("The MCMC chains disagree, so a better partition may exist."),
    "changes-may-be-persistence": alarm(
        "A sequence that never changes, but tends to repeat itself, gives such change points too."
    ),
    "changes-beyond-persistence": remark(
        "Memory of one token does not explain the change points. Longer memory was not tested."
    ),
}
"""Notes that hold for a Markov chain at one order, and not for other results from its data."""

CODES: dict[str, Code] = {
    "undetermined": alarm("The data leave the fitted link so open that no number is given."),
    "fit-rejected": alarm("An epidemic was asked of a fit that the data reject. Replay them."),
    "bare-times-are-steps": warning("A time without a unit was counted in a fitted DAR's steps."),
    "fit-has-no-nights": warning("A time with a unit met a fit that leaves out unobserved time."),
    "direction-unused": warning("The contacts are directed, and the question cannot use that."),
    "sensor-runs": warning("The contacts look like a sensor's repeats, and were not merged."),
    "zero-gaps-merged": warning("Reading merged many repeats, so gaps of 0 are not counted."),
    "too-few-gaps": remark("The gaps are too few or too alike to give the memory coefficient."),
    "step-off-clock": warning("The step is no whole number of ticks, which looks like memory."),
    "poor-fit": warning("The fitted model describes the data only roughly, or poorly."),
    "parameter-undetermined": warning("The data do not determine a parameter of the fitted link."),
    "parameter-at-limit": warning("A fitted parameter is held at the limit of its range."),
    "few-links-seen": warning(
        "Under the fitted model most links stay silent, so the fit is an extrapolation."
    ),
    "events-share-ticks": warning(
        "The fitted law has many more events than the clock could record as contacts."
    ),
    "fitted-to-quiet-times": warning(
        "The law was fitted to the times between runs, so its short gaps are an extrapolation."
    ),
    "fitted-to-run-starts": warning("The law was fitted to the gaps between the starts of runs."),
    "rival-law": warning("A gap law with another mean fits about as well as the best one."),
    "no-memory-evident": warning("A DAR link without memory fits as well, so p has no meaning."),
    "memory-may-be-longer": warning("The likelihood has not fallen at the largest p tried."),
    "several-orders": remark("Several values of p fit about as well."),
    "times-in-steps": remark("The answer's times are counted in the steps of a fitted DAR link."),
    "characters-as-tokens": warning("A text named no file, so its characters were the tokens."),
    "one-block": remark("No division into blocks describes the contacts better than one block."),
    "blocks-from-counts": warning("Some blocks rest only on how often pairs met."),
    "most-blocks": warning("The search reached its limit on the number of blocks."),
    "nodes-in-no-block": remark("Nodes without a contact are in no block."),
    "labels-not-in-font": remark("A figure shows boxes for characters that its font lacks."),
    **ON_THE_FITTING,
    **ON_THE_CHAIN,
}
