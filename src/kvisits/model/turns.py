"""Cycles written as words: a letter a slot and a deadline, at which the tasks of that deadline take turns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from string import ascii_letters

import numpy as np

from kvisits.errors import InputError
from kvisits.model.schedule import MAX_CYCLE, Schedule
from kvisits.values import Ints, brief

_LETTERS = ascii_letters.encode()  # a is the first deadline, b the next other one
_KINDS = bytes.maketrans(_LETTERS, bytes(range(len(_LETTERS))))


def word_of(kinds: Ints) -> str:
    """The word of a cycle that numbers the distinct deadlines."""
    return np.frombuffer(_LETTERS, np.uint8)[kinds].tobytes().decode()


def valid_word(deadlines: Sequence[int], word: object) -> str:
    """The word, if each of its letters stands for one of these deadlines."""
    if not isinstance(word, str):
        raise InputError("its word must be a string of letters")
    if stray := word.lstrip(ascii_letters[: len(set(deadlines))]):
        slot = len(word) - len(stray)
        raise InputError(f"slot {slot} of its word holds {stray[0]!r}, which stands for no deadline")
    return word


def written_out(deadlines: tuple[int, ...], word: str) -> Schedule:
    """A valid word's cycle of tasks, repeated until each is back at its first turn."""
    copies = [len(list(equal)) for _, equal in groupby(deadlines)]
    kinds = np.frombuffer(word.encode().translate(_KINDS), np.uint8)
    counts = np.bincount(kinds, minlength=len(copies)).tolist()
    repeats = math.lcm(*(own // math.gcd(own, count) for own, count in zip(copies, counts, strict=True)))
    if repeats * len(word) > MAX_CYCLE:
        raise InputError(
            f"the word of {brief(deadlines)} passes the limit of {MAX_CYCLE:,} slots written out"
        )
    kinds, sizes = np.tile(kinds, repeats), np.array(copies)
    turns = np.empty(len(kinds), np.int64)  # each kind has a whole number of rounds, so any may begin
    turns[np.argsort(kinds, kind="stable")] = np.arange(len(kinds))
    return Schedule((sizes.cumsum() - sizes)[kinds] + turns % sizes[kinds])


class Cycles(Mapping[tuple[int, ...], Schedule]):
    """Schedules by their deadlines. Those `held` as words are written out when they are asked for."""

    def __init__(self, held: Mapping[tuple[int, ...], Schedule | str]) -> None:
        self.held = held

    def __getitem__(self, deadlines: tuple[int, ...]) -> Schedule:
        cycle = self.held[deadlines]
        return written_out(deadlines, cycle) if isinstance(cycle, str) else cycle

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self.held)

    def __len__(self) -> int:
        return len(self.held)

    def __repr__(self) -> str:
        return f"<{len(self):,} schedules>"
