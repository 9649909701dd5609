"""Position Matching and the paper's terms for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kvisits.values import Ints


@dataclass(frozen=True, eq=False)
class Matching:
    """Give each deadline d a position a <= d and a target t <= d + a of its own.

    The three arrays are sorted and equally long, and the positions are distinct. A solution is an
    `assignment`: for each deadline, the index of its position.
    """

    deadlines: Ints
    positions: Ints
    targets: Ints

    def __len__(self) -> int:
        return len(self.deadlines)

    def excess(self) -> Ints:
        """For each index, by how much its deadline and position exceed its target, within 32 bits."""
        excess: Ints = np.clip(self.deadlines + self.positions - self.targets, -(2**31), 2**31)
        return excess

    @cached_property
    def tight(self) -> bool:
        """Whether the targets leave less than one slot a task to spare."""
        return bool(self.excess().sum() < len(self))

    def part(self, low: int, high: int) -> "Matching":
        """The items from `low` up to `high`, with any target below the least sum raised to it."""
        least = self.deadlines[low] + self.positions[low]
        return Matching(
            self.deadlines[low:high], self.positions[low:high], np.maximum(self.targets[low:high], least)
        )

    def takers(self, assignment: Ints) -> Ints:
        """The index of each target's deadline: sorted sums meet sorted targets whenever any order does."""
        sums = self.positions[assignment]
        sums += self.deadlines
        return np.argsort(sums, kind="stable") if np.any(sums < self.targets) else np.arange(len(self))


def discretize(deadlines: Ints) -> Ints:
    """The discretized sequence of sorted deadlines: a_n = d_n and a_i = min(a_(i+1) - 1, d_i).

    These are the latest slots that first visits can take. One at or below 0 means they do not fit.
    """
    index = np.arange(len(deadlines))
    positions = deadlines - index
    np.minimum.accumulate(positions[::-1], out=positions[::-1])
    positions += index
    return positions


def clusters(positions: Ints) -> Ints:
    """The index at which each maximal run of consecutive positions starts, then the number of positions.

    By the self-reduction lemma, Position Matching splits into one instance for each cluster.
    """
    bounds = np.ones(len(positions) + 1, np.bool_)
    bounds[1:-1] = np.diff(positions) > 1
    return np.flatnonzero(bounds)
