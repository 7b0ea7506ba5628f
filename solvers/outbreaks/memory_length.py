"""The memory length that slows a whole outbreak most, and where that length is above 1."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from smoulder._checks import choice, integer
from smoulder._runtime.progress import progress
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_P, MAX_SOLVED_P, Weights
from smoulder.notes import Note, Notes, gather
from smoulder.questions.memory_length import SOLVED_MARGIN, conclude, no_effect, search
from smoulder.questions.populations import graph_or_law
from smoulder.solvers.dar.epidemic import dar_passing
from smoulder.solvers.dar.p_max.peak_search import bracket
from smoulder.solvers.outbreaks import finite_size
from smoulder.solvers.outbreaks.outbreak import SolvedOutbreak, network_to_solve, solve_outbreak

_CHEAP = 13
"""Up to this p a link's law takes milliseconds. If the mean is still rising here, the search looks
at p = 24 and 25 before it pays for the lengths in between."""
_LEVEL = 6
"""If the means agree up to this p, the outbreak is over before memory can act."""
_MOST_WEIGHTED = 20
"""The default limit on p with lag weights. All 2^p histories are then listed, which past this p
takes seconds for each length."""
_STRONGEST = 1 - 1e-7
"""The search for the boundary goes up to this q, as on other graphs."""


class Outbreaks:
    """Solved outbreaks on DAR links, on one network and at one chance of infection.

    The network's finite size moves the means at neighbouring p alike. So ties are judged by the
    error of the time grid alone, while `error` has both.
    """

    def __init__(self, prob: float, graph: Any, degrees: Any, nodes: Any, method: str) -> None:
        choice("method", method, ("auto", "numeric"))
        self._given, self.nodes = graph_or_law(graph, degrees, nodes)
        self._network, self._in_pieces = network_to_solve(self._given, self.nodes)
        self._prob = prob
        self._mean_degree = float(self._network.degrees @ self._network.probabilities)
        self._solved: dict[DAR, tuple[SolvedOutbreak, float]] = {}

    def mean(self, link: DAR) -> tuple[float, float, Notes]:
        """The mean time to the last node, its absolute error from the time grid, and any notes.

        There are notes only if the mean is not finite, and they say why.
        """
        if link not in self._solved:
            found, error = solve_outbreak(dar_passing(link, self._prob), self._network)
            self._solved[link] = replace(found, _wave=None), error
        found, error = self._solved[link]
        if math.isfinite(found.mean):
            return found.mean, error * found.mean, ()
        return found.mean, 0.0, gather(found.notes)

    def _closing(self, links: list[DAR], simulation: str) -> dict[str, Any]:
        """The fields that `slowest` and `boundary` share. `error` is the largest among `links`."""
        errors = [self._solved[link][0].error for link in links if link in self._solved]
        error = max(filter(math.isfinite, errors), default=math.nan)
        cautions = finite_size.cautions(error, self._given, self._network.nodes, simulation)
        notes = gather(self._in_pieces, cautions)
        return {"method": "numeric", "error": error, "nodes": self.nodes, "notes": notes}

    def slowest(self, q: float, y: float, weights: Weights, max_p: int | None) -> dict[str, Any]:
        """Search for p_max, and return the fields of `SolvedSlowestMemory`."""
        link = functools.partial(DAR, q=q, y=y, weights=weights)
        default = MAX_P if weights is None else _MOST_WEIGHTED
        max_p = integer("max_p", default if max_p is None else max_p, least=2, most=MAX_P)

        def mean_at(p: int) -> tuple[float, float, Notes]:
            mean, error, notes = self.mean(link(p))
            if p == _LEVEL and np.ptp([self.mean(link(n + 1))[0] for n in range(p)]) <= 4 * error:
                text = (
                    f"The outbreak takes {mean:.4g} steps at every p up to {p}, within the error."
                )
                notes = (Note("p-has-no-effect", text),)
            return mean, error, gather(notes or no_effect(q, y))

        def open_ended(found: dict[str, Any]) -> bool:
            return any(note.code == "no-peak-found" for note in found["notes"])

        found = search(mean_at, min(max_p, _CHEAP), SOLVED_MARGIN)[0]
        far = open_ended(found) and max_p > MAX_SOLVED_P and weights is None
        if far and mean_at(MAX_SOLVED_P + 1)[0] > mean_at(MAX_SOLVED_P)[0]:
            known = [one.p for one in self._solved]
            means, errors = bracket(mean_at, known, MAX_SOLVED_P + 1, max_p, SOLVED_MARGIN)
            found = conclude(means, errors, SOLVED_MARGIN)
        elif open_ended(found):
            found = search(mean_at, min(max_p, MAX_SOLVED_P + 1), SOLVED_MARGIN)[0]
        closing = self._closing([link(p) for p in found["p"].tolist()], "simulate.p_max")
        return found | closing | {"notes": gather(found["notes"], closing["notes"])}

    def _boundary_at(self, y: float) -> tuple[float, float, Notes]:
        """The least q at which p = 2 is slower than p = 1 and than no memory, and its error."""
        memoryless, _, notes = self.mean(DAR(1, 0.0, y))
        if notes := gather(notes or no_effect(1, y)):
            return math.nan, 0.0, notes

        def margin(log_odds: float) -> tuple[float, float]:
            one, two = (self.mean(DAR(p, float(expit(log_odds)), y)) for p in (1, 2))
            return 1 - max(one[0], memoryless) / two[0], (one[1] + two[1]) / two[0]

        # Where contacts are rare, the boundary is near q = 2λy times the mean degree.
        below = float(logit(min(self._prob * y * self._mean_degree, 0.3)))
        while (found := margin(below))[0] >= -found[1]:
            if (below := below - 1) < logit(1e-3 * self._prob * y):
                text = (
                    "The lengths p = 1 and p = 2 cannot be told apart even at a small q, because "
                    "the outbreak is over before memory can act."
                )
                return math.nan, 0.0, (Note("no-phase-boundary", text),)
        for point in np.arange(below + 1, logit(_STRONGEST), 1).tolist():
            value, noise = margin(point)
            if value < -noise:
                below = point
            elif value > noise:
                root = brentq(lambda x: margin(x)[0], below, point, xtol=1e-4)
                slope = abs(margin(root + 0.1)[0] - margin(root)[0]) / 0.1
                q = float(expit(root))
                return q, (1 - q) * (margin(root)[1] / slope + 1e-4), ()
        text = (
            "No q up to 1 − 1e-7 makes an outbreak at p = 2 clearly longer "
            "than both at p = 1 and without memory."
        )
        return math.nan, 0.0, (Note("no-phase-boundary", text),)

    def boundary(self, densities: list[float]) -> dict[str, Any]:
        """Find the boundary at each density, and return the fields of `PhaseBoundary`."""
        rows = []
        with progress("Finding the boundary", len(densities)) as advance:
            for y in densities:
                rows.append(self._boundary_at(y))
                advance(1)
        roots, errors, reasons = zip(*rows, strict=True) if rows else ((), (), ())
        notes = []
        for reason in gather(*reasons):
            where = [f"{y:.4g}" for y, own in zip(densities, reasons, strict=True) if reason in own]
            notes.append(Note(reason.code, f"There is no q at y = {', '.join(where)}. {reason}"))
        links = [DAR(2, q, y) for q, y in zip(roots, densities, strict=True) if q == q]
        closing = self._closing(links, "simulate.p_max")
        return closing | {
            "y": np.array(densities, float),
            "q": np.array(roots, float),
            "error": closing["error"] + max(errors, default=0),
            "notes": gather(notes, closing["notes"]),
        }

    def densities(self) -> list[float]:
        """Densities at which a node meets from 0.1 to 30 others in a step, up to y = 0.9."""
        links = max(self._mean_degree, 1)
        return np.geomspace(0.1 / links, min(30 / links, 0.9), 19).tolist()
