"""The answer of `segment`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import integer
from smoulder._internal import internal
from smoulder._plots import axes, companion, styled
from smoulder._runtime.streams import Rng
from smoulder.contacts import Contacts
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.notes.fits import ON_THE_CHAIN
from smoulder.questions.markov_fit import MarkovFit
from smoulder.questions.tokens import Tokens
from smoulder.results import result
from smoulder.solvers.change_points import stationarity, structure
from smoulder.solvers.change_points.blocks import Blocks, find_blocks
from smoulder.solvers.change_points.evidence import ROUNDING, best_order, order_notes
from smoulder.solvers.change_points.mcmc import AGREEMENT, Sample
from smoulder.solvers.change_points.structure import Groups
from smoulder.solvers.change_points.ties import Refits, commonest

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Search:
    """What was found at all orders. `sampler` runs the chains at one that has no sample yet."""

    tokens: Tokens
    method: str
    orders: pd.DataFrame
    samples: dict[int, Sample]
    sampler: Callable[..., Sample]
    refits: Refits | None
    surrogates: int
    surrogate_key: int
    _p_values: dict[int, float] = field(default_factory=dict)

    def bounds(self, order: int) -> Integers:
        return np.array([0, *self.orders["change_points"][order], self.tokens.size], np.int64)

    def stationary_p(self, order: int) -> float | None:
        """The p-value of an order's change points, worked out when it is first asked for."""
        if not self.surrogates:
            return None
        if not self.orders["change_points"][order]:
            return 1.0  # No sequence has log odds below 0.
        if order not in self._p_values:
            test = self.tokens, order, self.surrogates, self.surrogate_key
            self._p_values[order] = stationarity.stationary_p(*test)
        return self._p_values[order]

    def notes(self, order: int) -> list[Note]:
        """The cautions on the fit at an order."""
        best, bounds = best_order(self.orders["log_joint"]), self.bounds(order)
        notes = order_notes(self.tokens, best, len(self.orders) - 1, self.bounds(best))
        if self.refits is not None:
            notes += self.refits.notes(best, bounds)
        if self.method == "mcmc" and (r_hat := self.samples[order].r_hat) > AGREEMENT:
            text = (
                f"The chains disagree (R-hat {r_hat:.3g}): a better partition may exist, and"
                " the probabilities of a change are rough. Try more sweeps or chains."
            )
            notes.append(Note("chains-disagree", text))
        if bounds.size > 2 and (p_value := self.stationary_p(order)) is not None:
            notes.append(stationarity.stationarity_note(self.tokens, p_value, self.surrogates))
        return notes


@result
class Segmentation(MarkovFit):
    """The answer of `segment`, and a fit that `simulate.surrogate` generates from.

    Attributes
    ----------
    order : int
        The order with the highest `log_joint`. `at_order` gives the fit at any other.
    change_points : ndarray of int
        The index, from 0, of the first token of each segment after the first.
    change_times : ndarray or None
        For contacts, the times of those tokens on the data's own clock.
    time_unit : str or None
        Their unit, where it is known and they are not dates.
    log_joint : float
        ln P(s, l | n).
    log_odds : float
        ln Λ, the log odds of this partition against a single segment at the same order (Eq. 19).
    stationary_p : float or None
        (1 + the surrogates whose log odds reach the data's) / (1 + the surrogates). A surrogate
        is the sequence rearranged at random, so that each token still follows each other as often.
        Above 0.05, the changes may be persistence alone. The test does not allow for memory of more
        than one token. It is None if there were no surrogates.
    shuffled_order : int or None
        The best order once the rows within each timestamp are shuffled, or 0 if it owes nothing to
        the order of the timestamps. If the shuffles differ, it is the commonest. It is None if
        under 5% of the contacts share a timestamp.
    survives_shuffle : ndarray of bool, or None
        For each change point, whether the best model of every such shuffle has one near it.
    orders : DataFrame
        Each order's ``log_stationary``, ``log_joint``, ``log_odds`` and ``change_points``.
    proven : bool
        Whether the partitions are proven to be the best.
    error : float
        Relative to `log_joint`: a bound on rounding if proven, else how far the chains' own best
        values fall short of it on average. That is a guide to the distance from the optimum.
    """

    order: int
    change_points: Integers
    change_times: Array | None
    time_unit: str | None
    log_joint: float
    log_odds: float
    stationary_p: float | None
    shuffled_order: int | None
    survives_shuffle: NDArray[np.bool_] | None
    orders: pd.DataFrame
    proven: bool
    method: str
    error: float
    _tokens: Tokens
    _search: Search

    @classmethod
    @internal
    def from_search(cls, search: Search, order: int) -> Self:
        tokens, table, proven = search.tokens, search.orders, search.method == "exact"
        bounds, joint, refits = search.bounds(order), table["log_joint"][order], search.refits
        cuts, error = bounds[1:-1], ROUNDING
        if not proven:
            error = max(error, (joint - search.samples[order].records.mean()) / abs(joint))
        data = tokens.contacts
        return cls(
            order=order,
            change_points=cuts,
            change_times=None if data is None else data.on_data_clock(data.times[cuts]),
            time_unit=None if data is None or data.dated else data.unit,
            log_joint=float(joint),
            log_odds=float(table["log_odds"][order]),
            stationary_p=search.stationary_p(order),
            shuffled_order=None if refits is None else commonest(refits.orders),
            survives_shuffle=None if refits is None else refits.survivors(bounds),
            orders=table.copy(),
            proven=proven,
            method=search.method,
            error=float(error),
            notes=search.notes(order),
            _tokens=tokens,
            _search=search,
        )

    def at_order(self, order: int) -> Self:
        """The fit at another of the orders tried, with that order's own change points."""
        order = integer("order", order, least=0, most=len(self.orders) - 1)
        return self.from_search(self._search, order).with_notes(self._notes_on_data())

    def _notes_on_data(self) -> list[Note]:
        return [note for note in self.notes if note.code not in ON_THE_CHAIN]

    @property
    def bounds(self) -> Integers:
        return np.concatenate([[0], self.change_points, [self._tokens.size]])

    @property
    @internal
    def doubted(self) -> bool:
        """Whether there are change points, and they may be persistence alone."""
        return bool(self.change_points.size) and (self.stationary_p or 0) > stationarity.LEVEL

    @property
    def _sample(self) -> Sample:
        samples = self._search.samples
        if self.order not in samples:
            samples[self.order] = self._search.sampler(self.order, start=self.bounds)
        return samples[self.order]

    @property
    def change_probability(self) -> Floats:
        """For each token, the posterior probability that a segment starts there, by MCMC.

        After the exact method, the chains run on first use and start from the optimum.
        """
        return self._sample.probability.astype(float)

    @property
    def change_probability_stderr(self) -> Floats:
        """The standard error of `change_probability`, from the differences between chains."""
        return self._sample.stderr.astype(float)

    @property
    def r_hat(self) -> float:
        """Gelman and Rubin's R̂, for the log probability or the number of cuts if that is worse."""
        return self._sample.r_hat

    @property
    def chains_agree(self) -> bool:
        """Whether `r_hat` is at most 1.2."""
        return self.r_hat <= AGREEMENT

    def to_frame(self) -> pd.DataFrame:
        """One row for each segment: its first token, its size, and its first and last time."""
        bounds, data = self.bounds, self._tokens.contacts
        table = {"segment": np.arange(bounds.size - 1), "first_token": bounds[:-1]}
        table |= {"tokens": np.diff(bounds), "distinct": self._tokens.alphabets(bounds)}
        if data is not None:
            table["start"] = data.on_data_clock(data.times[bounds[:-1]])
            table["end"] = data.on_data_clock(data.times[bounds[1:] - 1])
        return pd.DataFrame(table)

    @property
    @internal
    def contacts(self) -> Contacts:
        if self._tokens.contacts is None:
            raise InputError("These tokens form no graph: segment contacts, from read_contacts.")
        return self._tokens.contacts

    def graphs(self, *, rng: Rng = 0) -> "list[nx.Graph]":
        """Each segment as a graph of its active nodes.

        An edge's ``weight`` is its number of contacts. A node's ``community`` is from networkx's
        Louvain method on that segment, numbered from the largest.
        """
        return structure.segment_graphs(self.contacts, self.bounds, rng)

    def blocks(
        self, *, layered: bool = True, nested: bool = True, counts: bool = True, rng: Rng = 0
    ) -> Blocks:
        """Find the groups of nodes that mix alike, and keep them the same in all segments.

        This fits the layered, hierarchical, degree-corrected block model that Peixoto and Gauvin
        (2018) use in their Figs. 4 and 6. It takes the blocks, and their number, that describe the
        contacts most briefly. The search does not prove that no better blocks exist.

        Parameters
        ----------
        layered : bool
            Whether each segment has its own mixing. If False, all contacts form one graph.
        nested : bool
            Whether the blocks are themselves grouped, which lets smaller ones be found.
        counts : bool
            Whether it matters how often a pair met in a segment, or only that it met.
        rng : int or Generator, optional
            Fixes the search.

        Returns
        -------
        Blocks
            Each node's block, the `hierarchy`, the `description_length` and the `mixing`.

        Raises
        ------
        InputError
            If the fit was to tokens, and not to contacts.
        LimitError
            Past 10,000 nodes, 500 segments, or 500,000 links counted once in each segment.

        Examples
        --------
        >>> rooms = [(i, j) for i in range(12) for j in range(i) if i // 6 == j // 6]
        >>> contacts = sm.read_contacts([(t, *pair) for t, pair in enumerate(rooms)])
        >>> solvers.segment(contacts).blocks().sizes.tolist()
        [6, 6]
        """
        model = {"layered": layered, "nested": nested, "counts": counts}
        found = find_blocks(self.contacts, self.bounds, rng, **model)
        text = "The segments may be persistence alone, and so may any change in the mixing."
        doubt = Note("changes-may-be-persistence", text) if self.doubted and layered else None
        return found.with_notes(doubt, self._notes_on_data())

    def mixing(self, groups: Groups | Blocks | None = None, *, rng: Rng = 0) -> pd.DataFrame:
        """Each segment's ``contacts`` between a ``group`` and an ``other``, and their ``share``.

        `groups` maps nodes to groups, or is the result of `blocks`. By default they are the classes
        or roles that the data gives, or else the Louvain communities of the graph of all contacts.
        """
        groups = groups.blocks if isinstance(groups, Blocks) else groups
        return structure.mixing(self.contacts, self.bounds, groups, rng)

    def plot_mixing(
        self, ax: "Axes | None" = None, *, groups: Groups | Blocks | None = None, rng: Rng = 0
    ) -> "Axes":
        """Draw `mixing`, with a row for each pair of groups and a column for each segment."""
        return structure.draw_mixing(self.mixing(groups, rng=rng), axes(ax))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the activity over time, or the tokens themselves, with the change points.

        `style` sets the properties of the change points' lines, such as ``label``.
        """
        ax, tokens = axes(ax), self._tokens
        if (data := tokens.contacts) is not None:
            data.plot(ax)
            places = data.on_plot_axis(data.times[self.change_points])
        else:
            shown = np.arange(0, tokens.size, -(-tokens.size // 20_000))
            ax.plot(shown, tokens.codes[shown], ".", ms=2, color="0.4", label="tokens")
            ax.set(xlabel="position", ylabel="token, by first appearance")
            places = self.change_points - 0.5
        style = styled(style, color="C3", lw=0.8, label=f"change points at order {self.order}")
        heights, across = np.tile([0, 1, np.nan], places.size), ax.get_xaxis_transform()
        ax.plot(places.repeat(3), heights, transform=across, scaley=False, **style)
        return ax

    def plot_orders(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw ln P(s, l | n) against the order, with and without change points (Fig. 3).

        `style` sets the properties of the line with change points, such as ``label``.
        """
        ax, table = axes(ax), self.orders
        (line,) = ax.plot(
            table["log_joint"], **styled(style, marker="o", label="with change points")
        )
        single, label = table["log_joint"] - table["log_odds"], companion(style, "one segment")
        ax.plot(single, "s--", color=line.get_color(), mfc="white", label=label)
        ax.set(xlabel="Markov order n", ylabel="ln P(s, l | n)", xticks=table["order"])
        ax.legend()
        return ax
