"""The instances of a lemma as a tree, in which a cycle for one node serves all the nodes below it.

A node of level t is a sorted list of periods of at most t. Folding its tasks of period t gives its parent,
and the lemma's instances are the nodes of the last level. Folding costs only so much density, so each level
has a bound that every ancestor of an instance keeps. docs/theory/density.md derives the bounds.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import chain

from kvisits.density.oracle import Deadlines
from kvisits.model import Lemma


class Unfolding:
    """The tree of one lemma. Densities are counted in whole multiples of 1 / `scale`."""

    def __init__(self, lemma: Lemma) -> None:
        self.lemma, self.covering = lemma, lemma.kind == "covering"
        self.last = lemma.theta if self.covering else lemma.theta - 1
        self.scale = math.lcm(*range(1, lemma.theta + 2), lemma.density.denominator)
        self.shares = [self._shares(level) for level in range(self.last + 1)]
        self.density, self.bound = int(lemma.density * self.scale), int(lemma.bound * self.scale)

    def _shares(self, level: int) -> list[int]:
        """What a task of each period adds to a node of this level. One that may be a fold gets the doubt."""
        if self.covering:
            return [self.scale // max(period - (2 * period > level), 1) for period in range(level + 1)]
        return [self.scale // max(period + (2 * period >= level), 1) for period in range(level + 1)]

    def roots(self) -> list[Deadlines]:
        """The nodes of level 1. In covering, a cycle for one task of period 1 serves any more of them."""
        return [(), (1,)] if self.covering else [node for node in [(1,), (1, 1)] if self._keeps(node, 1)]

    def stops(self) -> list[int]:
        """The levels at which cycles are sought: a split at an even one leaves the density as it is."""
        return [*range(1, self.last, 2), self.last]

    def below(self, nodes: Iterable[Deadlines], level: int, deeper: int) -> Iterable[Deadlines]:
        """The nodes of a deeper level that fold into these."""
        for step in range(level + 1, deeper + 1):
            nodes = chain.from_iterable(map(partial(self.children, level=step), nodes))
        return nodes

    def is_instance(self, node: Deadlines) -> bool:
        """Whether the node is itself one of the lemma's instances."""
        return bool(node) and self._keeps(node, self.last)

    def children(self, node: Deadlines, level: int) -> Iterator[Deadlines]:
        """The nodes of this level that fold into `node`."""
        half = (level + self.covering) // 2
        low, pairs = (node.index(half), node.count(half)) if half in node else (0, 0)
        for split in range(pairs + 1):
            rest, top = node[:low] + node[low + split :], (level,) * (2 * split)
            for child in [rest + top, *((*own, level, *top) for own in self._before_last(node, rest, level))]:
                if self._keeps(child, level):
                    yield child

    def _before_last(self, node: Deadlines, rest: Deadlines, level: int) -> Iterator[Deadlines]:
        """What `rest` may have been before an unpaired task of period `level` was folded into it."""
        if not self.covering:
            if rest[-1:] == (level - 1,):
                yield rest[:-1]
            return
        half, longest = (level + 1) // 2, max(node, default=0)
        if longest <= half:
            yield rest
        if half in rest:
            others = rest[: rest.index(half)] + rest[rest.index(half) + 1 :]
            yield from ((*others, partner) for partner in range(max(longest, half + 1), level))

    def _keeps(self, node: Deadlines, level: int) -> bool:
        """Whether an instance of the lemma can fold into this node."""
        if not node:
            return level < self.last
        load = sum(map(self.shares[level].__getitem__, node))
        if not self.covering:
            allowed = node[0] >= self.lemma.least_deadline or 2 * node[0] >= level
            # Folding may have lowered one period to this level, or to one that was then paired.
            folds = [2 * period + 1 for period in node if 2 * period >= level]
            lowered = level if node[-1] == level else min([*folds[:1], self.last])
            return allowed and load < self.density + self.scale // (lowered + 1)
        if node[0] < self.lemma.least_deadline and 2 * node[0] <= level:
            return False
        if level == self.last:
            return load >= self.bound and Fraction(level, 2) not in node
        return load + self.scale // max(node[-1] - 1, 1) >= self.bound + self.scale // (self.last - 1)
