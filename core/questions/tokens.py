"""A sequence of tokens as numbers, with the memory before each token at any Markov order."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder._arrays import Array, Indices
from smoulder._checks import shown
from smoulder.contacts import Contacts
from smoulder.errors import InputError, LimitError
from smoulder.notes import Note
from smoulder.questions.undirected import without_direction

MAX_TOKENS = 20_000_000
"""The longest sequence. Each order that is tried keeps two 4-byte numbers for every token."""
MAX_ORDER = 20
"""The highest Markov order that can be tried."""


class Coding(NamedTuple):
    """For each position, the number of its token, of its memory, and of the two together.

    A memory at order n is the n tokens before a position. The first n positions each have a memory
    of their own. With D distinct tokens, that gives each of them the probability 1/D with no
    special case.
    """

    tokens: Indices
    memories: Indices
    transitions: Indices


def numbered(major: Array, minor: Array) -> Indices:
    """Number the distinct pairs from 0, in order of first appearance."""
    return pd.factorize(major.astype(np.int64) * (int(minor.max()) + 1) + minor)[0].astype(np.int32)


def segment_numbers(bounds: Array) -> NDArray[np.intp]:
    """Each position's segment, given where the segments start and the last one ends."""
    return np.repeat(np.arange(bounds.size - 1), np.diff(bounds))


def _holds_contacts(sequence: Any) -> bool:
    """Whether an argument is contacts, or a file or table of them, and not a list of tokens."""
    if isinstance(sequence, str):
        return os.path.exists(sequence) or any(mark in sequence for mark in "./\\")
    if isinstance(sequence, np.ndarray):
        return sequence.ndim == 2 and sequence.shape[1] >= 3
    if isinstance(sequence, tuple) and len(sequence) == 3:
        return all(isinstance(part, np.ndarray | pd.Series | list) for part in sequence)
    kinds = Contacts | os.PathLike | pd.DataFrame | Mapping
    return isinstance(sequence, kinds) or hasattr(sequence, "readline")


def as_sequence(sequence: Any) -> Any:
    """The undirected contacts that `sequence` holds or names, or else `sequence` itself."""
    return without_direction(sequence) if _holds_contacts(sequence) else sequence


def _coded(sequence: Any) -> tuple[Array, list[Any]]:
    """The number of each token, in order of first appearance, and the distinct tokens."""
    if not isinstance(sequence, Iterable) or isinstance(sequence, Set):
        raise InputError(f"{shown(sequence)} is neither contacts nor a sequence of tokens.")
    if isinstance(sequence, np.ndarray):
        if sequence.ndim == 1 and sequence.dtype.kind in "biuf":
            codes, distinct = pd.factorize(sequence, use_na_sentinel=False)
            return codes, distinct.tolist()
        sequence = map(tuple, sequence.tolist()) if sequence.ndim > 1 else sequence.ravel().tolist()
    numbers: dict[Any, int] = {}
    try:
        # Each NaN is unequal to every other, but they are one token.
        tokens = (np.nan if isinstance(x, float) and x != x else x for x in sequence)
        codes = np.fromiter((numbers.setdefault(x, len(numbers)) for x in tokens), np.int32)
    except TypeError as error:
        raise InputError(
            f"Tokens must be hashable ({error}): give tuples, or pass contacts to read_contacts."
        ) from None
    return codes, list(numbers)


class Tokens:
    """The tokens of a sequence. Those of contacts are their undirected pairs, in order of time."""

    def __init__(self, sequence: Any) -> None:
        sequence = as_sequence(sequence)
        self.contacts = sequence if isinstance(sequence, Contacts) else None
        self.notes: list[Note] = []
        if self.contacts is not None:
            codes, self.distinct = self.contacts.link_numbers, self.contacts.pairs
        else:
            codes, self._names = _coded(sequence)
            self.distinct = len(self._names)
            if isinstance(sequence, str):
                text = "No file has this name, so its characters were the tokens."
                self.notes.append(Note("characters-as-tokens", text))
        self.size = codes.size
        if not self.size:
            raise InputError("The sequence is empty: give at least one token.")
        if self.size > MAX_TOKENS:
            raise LimitError(f"{self.size:,} tokens are past the limit of {MAX_TOKENS:,}.")
        if self.distinct == 1:
            text = "There is only one distinct token, so all orders fit equally well."
            self.notes.append(Note("one-token", text))
        elif self.distinct == self.size:
            text = (
                "No token occurs twice, so nothing shows a memory. If these are rows of (t, i, j),"
                " pass them to read_contacts first."
            )
            self.notes.append(Note("no-token-repeats", text))
        self.codes = np.array(codes, np.int32)
        self._codings = [Coding(self.codes, np.zeros(self.size, np.int32), self.codes)]

    def coding(self, order: int) -> Coding:
        """The `Coding` at a Markov order. Only the memories that occur get a number."""
        while len(self._codings) <= order:
            shorter = self._codings[-1].transitions
            memories = np.concatenate([np.zeros(1, np.int32), shorter[:-1] + 1])
            self._codings.append(Coding(self.codes, memories, numbered(memories, self.codes)))
        return self._codings[order]

    def alphabets(self, bounds: Array) -> NDArray[np.intp]:
        """The number of distinct tokens in each segment."""
        cells = numbered(segment_numbers(bounds), self.codes)
        return np.diff(np.maximum.accumulate(cells)[bounds[1:] - 1], prepend=-1)

    def names(self, codes: Array) -> list[Any]:
        """The tokens that some numbers stand for. A contact's is the pair of its ends' labels."""
        if self.contacts is None:
            return [self._names[code] for code in codes.tolist()]
        labels = self.contacts.labels
        return [
            (labels[one], labels[other]) for one, other in self.contacts.link_ends[codes].tolist()
        ]
