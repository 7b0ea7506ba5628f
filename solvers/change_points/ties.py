"""Which conclusions rest on the order of the rows that share a timestamp.

Contacts with one timestamp stay in the order of the file's rows. A file that lists them in the same
order at every tick looks like a sequence with memory. So the fit is repeated on shuffled rows.

Even those are not independent. A pair is listed only once at a timestamp, so it seldom follows
itself, and pairs that meet as a group follow each other. In a long recording that alone would win
order 1, so a winner above 0 must also owe something to the order of the timestamps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Integers
from smoulder._runtime.progress import progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.notes import Note
from smoulder.questions.tokens import Tokens, segment_numbers
from smoulder.solvers.change_points.evidence import best_order, log_likelihood
from smoulder.solvers.change_points.mcmc import quick_partition

SHUFFLES = 3  # The shuffles made by default.
_MANY = 0.05
"""The order of rows is tested if at least this share of the contacts have tied timestamps."""
_NEAR = 0.1
"""A change point survives a shuffle if one lies within this share of its shorter segment."""


class Ties:
    """The runs of contacts that share a timestamp."""

    def __init__(self, tokens: Tokens) -> None:
        self._codes = tokens.codes
        times = np.zeros(0) if tokens.contacts is None else tokens.contacts.times
        _, self._stamps, counts = np.unique(times, return_inverse=True, return_counts=True)
        self.sizes = counts[self._stamps]
        """For each contact, how many have its timestamp."""
        self.share = np.count_nonzero(self.sizes > 1) / tokens.size
        self.many = self.share >= _MANY

    def shuffled(self, key: int, run: int) -> Tokens:
        """The sequence with the contacts of each timestamp in a random order."""
        places = self._stamps + np.random.default_rng([key, run]).random(self._stamps.size) / 2
        return Tokens(self._codes[np.argsort(places, kind="stable")])

    def _remembers(
        self, drawn: Tokens, order: int, bounds: Integers, rng: np.random.Generator
    ) -> bool:
        """Whether an order does clearly worse once each segment's timestamps are in random order.

        Clearly means by three standard deviations. Each log likelihood is taken to have a variance
        of twice what keeping each timestamp's contacts together gains over a wholly random order.
        """
        segments = segment_numbers(bounds)
        by_stamp, by_contact = rng.random(drawn.size)[self._stamps], rng.random(drawn.size)
        together, apart = (
            log_likelihood(Tokens(drawn.codes[np.lexsort((ranks, segments))]).coding(order), bounds)
            for ranks in (by_stamp, by_contact)
        )
        loss = log_likelihood(drawn.coding(order), bounds) - together
        return loss > 3 * math.sqrt(4 * max(together - apart, 0))

    def best_order(
        self, drawn: Tokens, fits: Sequence[tuple[Integers, float]], key: int, run: int
    ) -> int:
        """The order that wins on `shuffled` rows, given each order's bounds and ln P there."""
        order, rng = best_order([joint for _, joint in fits]), np.random.default_rng([key, run, 1])
        return order if order and self._remembers(drawn, order, fits[order][0], rng) else 0

    def note(self, order: int, shuffled_orders: Sequence[int]) -> Note:
        """Whether the best `order` is also the best in every shuffle."""
        opening = f"{self.share:.0%} of the contacts share their timestamp with another."
        if set(shuffled_orders) == {order}:
            text = f"{opening} Order {order} survives shuffling the rows within each timestamp."
            return Note("order-survives-shuffle", text)
        winners = " or ".join(map(str, sorted(set(shuffled_orders))))
        return Note(
            "order-from-row-order",
            f"{opening} Order {order} does not survive shuffling the rows within each timestamp:"
            f" order {winners} then wins, once we set aside what merely shares a timestamp. Do not "
            f"report order {order} unless the order of those rows is the true order of the "
            "contacts.",
        )


def commonest(orders: Sequence[int]) -> int:
    """The order that wins most shuffles, or the lowest of those that do."""
    return int(np.bincount(orders).argmax())


@dataclass(frozen=True)
class Refits:
    """The best order, and the bounds of its best partition, in each shuffle."""

    ties: Ties
    orders: list[int]
    partitions: list[Integers]

    def survivors(self, bounds: Integers) -> NDArray[np.bool_]:
        """For each change point in `bounds`, whether every shuffle has one near it."""
        cuts, lengths = bounds[1:-1], np.diff(bounds)
        reach = np.maximum(_NEAR * np.minimum(lengths[:-1], lengths[1:]), self.ties.sizes[cuts])
        near = [
            np.searchsorted(found[1:-1], cuts + reach, "right")
            > np.searchsorted(found[1:-1], cuts - reach)
            for found in self.partitions
        ]
        return np.logical_and.reduce(near)

    def notes(self, order: int, bounds: Integers) -> list[Note]:
        """Which survive, of the best `order` and of the change points in `bounds`."""
        kept, cuts = int(self.survivors(bounds).sum()), bounds.size - 2
        same, shuffle = kept == cuts, "the rows within each timestamp"
        if cuts == 0:
            same = all(found.size == 2 for found in self.partitions)
            text = f"After shuffling {shuffle}, there {'are still no' if same else 'are'} changes."
        elif cuts == 1:
            survives = "survives" if same else "does not survive"
            text = f"The change point {survives} shuffling {shuffle}."
        else:
            text = f"Shuffling {shuffle} leaves {kept:,} of the {cuts:,} change points in place."
        return [
            self.ties.note(order, self.orders),
            Note("changes-survive-shuffle", text) if same else Note("changes-from-row-order", text),
        ]


def refit_shuffled(
    tokens: Tokens, partitions: Sequence[Integers], shuffles: int, key: int
) -> Refits | None:
    """Search every order again on shuffled rows, unless few contacts share a timestamp.

    The data's own `partitions`, one for each order, are offered to the search, so that a change
    point is lost only if the shuffled sequence is better off without it.
    """
    if not shuffles or not (ties := Ties(tokens)).many:
        return None
    orders, found = [0] * shuffles, [partitions[0]] * shuffles

    def work(first: int, last: int, halt: Halt) -> None:
        for run in range(first, last):
            drawn = ties.shuffled(key, run)
            fits = [
                quick_partition(drawn, order, key, run, halt, [bounds])
                for order, bounds in enumerate(partitions)
            ]
            orders[run] = ties.best_order(drawn, fits, key, run)
            found[run] = fits[orders[run]][0]

    with progress("Shuffling rows within timestamps", shuffles) as advance:
        run_all(work, shuffles, advance)
    return Refits(ties, orders, found)
