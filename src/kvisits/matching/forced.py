"""Forced triples, and the cuts that generalise them."""

import numpy as np

from kvisits.matching.problem import Matching
from kvisits.values import Ints


def spare(matching: Matching) -> Ints:
    """For each index, by how much the deadlines and positions from there up exceed the targets."""
    excess = np.clip(matching.deadlines + matching.positions - matching.targets, -(2**31), 2**31)
    return np.cumsum(excess[::-1])[::-1]


def cuts(cluster: Matching) -> Ints:
    """The indices that bound the cluster's independent cores.

    Where the top j deadlines and positions have nothing to spare, the top j targets need them all. With
    j = 1 this is the forced triple that the main reduction's proof peels off.
    """
    return np.concatenate([[0], np.flatnonzero(spare(cluster)[1:] == 0) + 1, [len(cluster)]])
