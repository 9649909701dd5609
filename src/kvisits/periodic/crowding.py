"""Lower bounds on the load of the busiest tick, whatever the offsets."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from kvisits.periodic.digits import Digits
from kvisits.values import Ints, Poll


def least_peak(digits: Digits, periods: Ints, totals: Ints, heaviest: Ints, poll: Poll) -> int:
    """A bound from each distinct period's total load and its heaviest."""
    peaks = np.maximum(-(-totals // periods), heaviest)
    return max(_rounded_mean(digits, totals, poll), _coprime(periods, peaks, poll))


def _rounded_mean(digits: Digits, totals: Ints, poll: Poll) -> int:
    """Take the maximum over one digit at a time: it is at least the mean, and it is a whole number."""
    radices = [min(digit.factor, digit.tasks) for digit in digits.all]
    waiting: dict[float, list[tuple[set[int], Fraction]]] = defaultdict(list)  # by their first digit

    def hand_on(scope: set[int], mean: Fraction, cells: int) -> None:
        waiting[min(scope, default=math.inf)].append((scope, Fraction(math.ceil(mean * cells), cells)))

    for mine, total in zip(digits.of_kind, totals.tolist(), strict=True):
        cells = math.prod(radices[digit] for digit in mine)
        hand_on({digit for digit in mine if radices[digit] > 1}, Fraction(total, cells), cells)
    for index in range(len(radices)):
        if parts := waiting.pop(index, None):
            poll()
            scope = set[int]().union(*(part for part, _ in parts)) - {index}
            mean = sum((mean for _, mean in parts), Fraction())
            hand_on(scope, mean, math.prod(radices[digit] for digit in scope))
    return int(sum(mean for _, mean in waiting[math.inf]))


def _coprime(periods: Ints, peaks: Ints, poll: Poll) -> int:
    """The busiest ticks of coprime periods coincide some time. Those that exclude few others go first."""
    best = 0
    for order in np.argsort(-peaks, kind="stable"), np.argsort(-peaks / periods, kind="stable"):
        total, left = 0, order
        while len(left):
            poll()
            total += int(peaks[left[0]])
            left = left[1:][np.gcd(periods[left[1:]], periods[left[0]]) == 1]
        best = max(best, total)
    return best
