"""The report's section on which models fit, and how badly."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from smoulder._plots import panels
from smoulder._units import readable
from smoulder.notes.fits import CODES
from smoulder.solvers.recordings.dar_fit import DARFit
from smoulder.solvers.recordings.gap_fit import GapFit
from smoulder.validation.analysis.wording import rounded, with_error
from smoulder.validation.page import Finding, Item, Plot, Section

_VERDICTS = {
    "consistent": "is consistent with the data",
    "close": "fits closely, though the data are enough to tell it apart",
    "rough": "fits only roughly",
    "poor": "fits badly",
    "untested": "cannot be tested on so few contacts",
}
_FAR_OFF = 1.5
"""A model whose outbreak is this many times too quick or too slow is of no use."""
_NAMES = {"weibull": "Weibull law", "powerlaw": "power law"}


def own_notes(found: Any) -> str:
    """The texts of a fit's notes, less those on the file, which the page has already."""
    return " ".join(note for note in found.notes if note.code in CODES)


def law_name(law: str) -> str:
    """A gap law as a sentence names it."""
    return _NAMES.get(law, f"{law} law")


def fits_text(gaps: GapFit | None, dar: DARFit | None, rows: list[dict[str, Any]] | None) -> str:
    """Which models fit, in a sentence or two."""
    parts = []
    if gaps is not None:
        rivals = [law_name(fit.law) for fit in gaps.fits.values() if fit.bic < gaps.bic + 6][1:]
        parts.append(f"The best gap law, the {law_name(gaps.law)}, {_VERDICTS[gaps.verdict]}.")
        if rivals:
            parts.append(f"The data do not set it clearly above the {' or the '.join(rivals)}.")
        parts.append(misses(rows, law_name(gaps.law)))
    if dar is not None:
        parts.append(
            f"A link that copies its last {dar.p} steps of {readable(dar.step, dar.time_unit, 6)}, "
            f"or DAR({dar.p}), {_VERDICTS[dar.verdict]}."
        )
        parts.append(misses(rows, "DAR"))
    return " ".join(filter(None, parts)) or "No model could be fitted."


def _specification(fit: GapFit) -> str:
    """The fitted law as ``--gaps`` takes it."""
    return f"{fit.law}:" + ",".join(f"{key}={value:.6g}" for key, value in fit.parameters.items())


def misses(rows: list[dict[str, Any]] | None, model: str) -> str:
    """A sentence on how far a fitted model's outbreak is from the data's; empty unless clear.

    Here and in the rest of this module, `rows` are those of `courses.comparison`.
    """
    row = next((row for row in rows or () if row["contacts"].startswith(f"fitted {model}")), None)
    if row is None or not (row["low"] > 1.1 or row["high"] < 0.9):
        return ""
    factor, side = max(row["slowdown"], 1 / row["slowdown"]), "quick" if row["low"] > 1 else "slow"
    warning = ", so do not trust a prediction made from it" * (factor > _FAR_OFF)
    return (
        f"On the {row['contacts']} an outbreak is {rounded(factor, 2)} times too {side}{warning}."
    )


def _gap_items(fit: GapFit, miss: str) -> Iterator[Item]:
    values = ", ".join(f"{k} = {with_error(v, fit.stderr[k])}" for k, v in fit.parameters.items())
    text = f"The {law_name(fit.law)} ranks first, with {values}. It {_VERDICTS[fit.verdict]}."
    if fit.verdict != "consistent":
        worst = np.abs(fit.fitted - fit.measured).argmax()
        text += (
            f" It has {fit.fitted[worst]:.1%} of gaps longer than {rounded(fit.times[worst])}, "
            f"where the data have {fit.measured[worst]:.1%}. The errors say how well the nearest "
            "such law is pinned down, not that it is true."
        )
    caveat = own_notes(fit.fits[fit.law])
    text += f" {caveat} On the command line it is --gaps {_specification(fit)}. {miss}"
    ranking = fit.to_frame()[["law", "log_likelihood", "bic", "distance", "p_value", "verdict"]]
    ranking.insert(2, "bic_above_best", ranking.pop("bic") - fit.bic)
    yield Finding("Renewal links", text, ranking, "gap_ranking", digits=3)
    figure, (ax,) = panels(width=6.8, height=3.8)
    fit.plot(ax).legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    curves = {name: law.fitted for name, law in fit.fits.items()}
    table = pd.DataFrame({"gap": fit.times, "measured": fit.measured, **curves})
    caption = "The measured survival function allows for cut gaps, as the fits do."
    yield Plot("gap_fits", "The fitted gap laws", caption, figure, table)
    rows = [
        (law.law, key, value, law.stderr[key])
        for law in fit.fits.values()
        for key, value in law.parameters.items()
    ]
    caveats = [f"[{law.law}] {own_notes(law)}" for law in fit.fits.values() if own_notes(law)]
    table = pd.DataFrame(rows, columns=["law", "parameter", "value", "stderr"])
    text = " ".join(["Standard errors allow for links being unlike.", *caveats])
    yield Finding("Every law's parameters", text, table, "gap_parameters", digits=3)


def _dar_items(fit: DARFit, miss: str) -> Iterator[Item]:
    text = (
        f"At a step of {readable(fit.step, fit.time_unit, 6)}, with runs not merged, p = {fit.p}, "
        f"q = {with_error(fit.q, fit.q_stderr)} and y = {with_error(fit.y, fit.y_stderr)}. It "
        f"{_VERDICTS[fit.verdict]}."
    )
    if fit.verdict not in ("consistent", "untested"):
        worst = np.abs(fit.measured - fit.fitted).argmax()
        text += (
            f" It puts {fit.distance:.1%} of contacts at the wrong time after the last one. At "
            f"step {fit.ages[worst]:,} after a contact, it gives the next a chance of "
            f"{rounded(fit.fitted[worst], 2)}, where the data have "
            f"{rounded(fit.measured[worst], 2)}."
        )
    if len(fit.plausible_p) > 1:
        text += f" Orders from {fit.plausible_p[0]} to {fit.plausible_p[-1]} are plausible."
    row = {key: value for key, value in dar_values(fit).items() if key != "note"}
    text = f"{text} {own_notes(fit)} {miss}".strip()
    yield Finding("DAR(p) links", text, pd.DataFrame([row]), "dar", digits=3)
    if fit.ages.size:
        figure, (left, right) = panels(1, 2)
        fit.plot(left).legend()
        right.plot(fit.orders, fit.log_likelihoods - fit.log_likelihoods.max(), "o-")
        right.set(xlabel="order p", ylabel="log-likelihood, from the best")
        right.set_yscale("symlog", linthresh=10)
        right.locator_params(axis="x", integer=True)
        caption = "After p steps without a contact, a DAR(p) link has forgotten its past."
        yield Plot("dar_fit", "The fitted DAR(p) link", caption, figure, fit.to_frame())


def gap_values(fit: GapFit, rows: list[dict[str, Any]] | None = None) -> dict[str, Any]:
    """The best gap law in plain values."""
    errors = {f"{key}_stderr": value for key, value in fit.stderr.items()}
    scores = {key: getattr(fit, key) for key in ("distance", "p_value", "verdict", "seen", "note")}
    named = {"law": fit.law, "text": _specification(fit), "ranking": list(fit.fits)}
    scores["note"] = f"{own_notes(fit)} {misses(rows, law_name(fit.law))}".strip()
    return named | fit.parameters | errors | scores


def dar_values(fit: DARFit, rows: list[dict[str, Any]] | None = None) -> dict[str, Any]:
    """The DAR fit in plain values."""
    keys = ("step", "p", "q", "q_stderr", "y", "y_stderr", "distance", "p_value", "verdict", "note")
    note = " ".join(filter(None, [own_notes(fit), misses(rows, "DAR")])) or None
    return {key: getattr(fit, key) for key in keys} | {"note": note}


def _bursts(fit: GapFit, memory: float | None, miss: str) -> Finding:
    text = "The gaps show no clear memory, so correlated bursts add nothing to renewal links."
    if memory is not None:
        text = (
            f"Renewal links miss the gaps' memory, which is M = {memory:.2g} beyond what unlike "
            f"links explain. Correlated bursts add it: --gaps {_specification(fit)} --memory "
            f"{memory:.2g}. This M is from complete gaps, so a short observation can understate it."
        )
    return Finding("Correlated bursts", f"{text} {miss}")


def fits_section(
    gaps: GapFit | None,
    memory: float | None,
    dar: DARFit | None,
    missing: list[Finding],
    rows: list[dict[str, Any]] | None,
) -> Section:
    """The fits that could be made, and the reasons for those that could not."""
    items: list[Item] = []
    if gaps:
        items += _gap_items(gaps, misses(rows, law_name(gaps.law)))
        items.append(_bursts(gaps, memory, misses(rows, "bursts")))
    items += [*(_dar_items(dar, misses(rows, "DAR")) if dar else ()), *missing]
    introduction = (
        f"{fits_text(gaps, dar, rows)} Each model gives all links one stationary process, "
        "independently of the others. A fit counts as consistent unless a test rejects it at the "
        "1% level. Otherwise it is close, rough or poor as it misplaces under 2%, under 10% or "
        "more of the gaps or contacts."
    )
    return Section("Which model fits", introduction, items, folded=True)
