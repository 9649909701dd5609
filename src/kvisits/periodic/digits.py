"""Ticks as tuples of independent digits, so that the busiest is found without walking the hyperperiod.

By the Chinese remainder theorem, a tick's residues modulo coprime numbers vary freely. Split the periods into
factors of which each divides a period or is coprime to it, and call each factor a digit. An offset then picks
a value for each digit of its period, and two tasks meet exactly when they agree on the digits they share.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from kvisits import _native
from kvisits.engine.budget import Budget
from kvisits.values import Ints

MOST_CELLS = 1 << 20  # in all tables together
BYTES_PER_CELL = 150
WIDEST = 2**20, 2**14, 2**11, 2**8, 2**5  # tables to try for the commoner digits, if not all fit


class Digit(NamedTuple):
    """A factor that the same periods have."""

    tasks: int  # how many have it
    modulus: int  # the common divisor of their periods
    factor: int
    kinds: frozenset[int]  # those periods, by index
    wanted: tuple[int, ...] = ()  # values that it should have, as some tasks can take only certain offsets

    def wanting(self, offsets: Sequence[tuple[int, int]]) -> "Digit":
        """The digit, with its value in each of these offsets. Each comes after the index of its period."""
        below = self.modulus // self.factor
        values = (offset % self.modulus // below for kind, offset in offsets if kind in self.kinds)
        return self._replace(wanted=tuple(dict.fromkeys(values)))

    def values(self, indices: Any, radix: int) -> Any:
        """Some of so many values: those wanted, and others spread over its range."""
        if not self.wanted:
            return indices * self.factor // radix
        spread = (index * self.factor // radix for index in range(radix))
        values = sorted(list(dict.fromkeys([*self.wanted, *spread]))[:radix])
        return np.array(values, indices.dtype)[indices.astype(np.int64)]


class Digits:
    """Digits, the rarest first, with a table for each over the commoner digits that it is tied to.

    A digit needs no more values than it has tasks. Under `widest`, digits get fewer: the peak stays exact,
    but some offsets are out of reach, and `complete` is False.
    """

    def __init__(self, digits: list[Digit], kinds: int, widest: int | None, budget: Budget) -> None:
        self.all, self.complete, self.cells = digits, True, 0
        self.radices = [min(digit.factor, digit.tasks + len(digit.wanted)) for digit in digits]
        self.of_kind: list[list[int]] = [[] for _ in range(kinds)]  # commonest first
        self.scopes: dict[int, frozenset[int]] = {}  # of the digits with several values
        rarest = {kind: index for index in reversed(range(len(digits))) for kind in digits[index].kinds}
        claims = list(accumulate(digit.tasks for digit in digits))
        for index in reversed(range(len(digits))):
            budget.poll()
            room = min(MOST_CELLS, budget.memory // BYTES_PER_CELL) - self.cells
            if widest is not None:  # leave the rarer digits their share, and tie them to little
                inner = any(rarest[kind] < index for kind in digits[index].kinds)
                room = min(room * digits[index].tasks // claims[index], widest if inner else room)
            self._add_table(index, room)
            for kind in digits[index].kinds:
                self.of_kind[kind].append(index)
        self._number = {index: number for number, index in enumerate(sorted(self.scopes))}

    @classmethod
    def of(
        cls, periods: Ints, counts: Ints, budget: Budget, wanted: Sequence[tuple[int, int]] = ()
    ) -> "Digits":
        """The digits of distinct periods that `counts` tasks have: all, or those that thin them out most."""
        digits = sorted(_digits(periods, counts, budget), key=lambda digit: (digit.tasks, -digit.modulus))
        digits = [digit.wanting(wanted) for digit in digits] if wanted else digits
        if (whole := cls(digits, len(periods), None, budget)).complete:
            return whole
        tries = (cls(digits, len(periods), widest, budget) for widest in WIDEST)
        return min(tries, key=lambda found: (counts / found.sizes()).sum())

    def _add_table(self, index: int, room: int) -> None:
        """A digit ties together the commoner digits of its periods, which widens their tables."""
        tied = {other for kind in self.all[index].kinds for other in self.of_kind[kind]} & self.scopes.keys()
        rest, wider = set(tied), {}
        while rest and not rest <= self.scopes[first := min(rest)]:
            wider[first] = self.scopes[first] | rest
            rest = set(wider[first]) - {first}
        growth = sum(self.size(scope) - self.size(self.scopes[other]) for other, scope in wider.items())
        if (radix := max(1, (room - growth) // self.size(tied))) < self.radices[index]:
            self.radices[index], self.complete = radix, False
        if self.radices[index] > 1:
            self.scopes |= wider | {index: frozenset(tied | {index})}
            self.cells += growth + self.size(self.scopes[index])

    def sizes(self) -> Ints:
        """The offsets that each period has to choose from."""
        return np.array(list(map(self.size, self.of_kind)))

    def size(self, digits: Iterable[int]) -> int:
        """The number of ways to give these digits values."""
        return math.prod(self.radices[digit] for digit in digits)

    def _numbered(self, digits: Iterable[int]) -> list[int]:
        return sorted(self._number[digit] for digit in digits if digit in self._number)

    def native(self) -> _native.Digits:
        """The digits with several values, for the kernels."""
        return _native.Digits(
            [self.radices[index] for index in self._number],
            [self._numbered(self.scopes[index]) for index in self._number],
            list(map(self._numbered, self.of_kind)),
        )

    def companions(self) -> list[list[int]]:
        """For each digit of `native`, the others that all its periods have."""
        return [
            self._numbered(
                other for other in self.scopes[index] if self.all[other].kinds > self.all[index].kinds
            )
            for index in self._number
        ]

    def offsets(self, kind: int, cells: Ints) -> Ints:
        """The offsets for a kernel's cells of one period."""
        mine = self.of_kind[kind]
        huge = math.prod(self.all[index].factor for index in mine) >= 2**31
        rest = cells.astype(object if huge else np.int64)
        offsets, step, stride = np.zeros_like(rest), 1, self.size(mine)
        for index in mine:
            digit = self.all[index]
            modulus, factor = digit.modulus, digit.factor
            stride //= self.radices[index]
            values, rest = digit.values(rest // stride, self.radices[index]), rest % stride
            below = modulus // factor  # a value is the place of the offset among its multiples
            offsets += step * ((values - offsets // below) * pow(step // below, -1, factor) % factor)
            step *= factor
        return offsets.astype(np.int64)


def _digits(periods: Ints, counts: Ints, budget: Budget) -> list[Digit]:
    rest, factors = periods.copy(), dict[frozenset[int], int]()
    while (factor := int(rest.max())) > 1:
        budget.poll()
        while len(parts := (common := np.gcd(rest, factor))[(common > 1) & (common < factor)]):
            factor = int(parts.min())
        rest //= common
        kinds = frozenset(np.flatnonzero(common > 1).tolist())
        factors[kinds] = factors.get(kinds, 1) * factor
    sizes, values = counts.tolist(), periods.tolist()
    return [
        Digit(sum(sizes[kind] for kind in kinds), math.gcd(*(values[kind] for kind in kinds)), factor, kinds)
        for kinds, factor in factors.items()
    ]
