"""Forced triples, and the cuts that generalise them."""

import numpy as np

from kvisits.matching.problem import Matching
from kvisits.values import Ints


def spare(matching: Matching) -> Ints:
    """For each index, by how much the deadlines and positions from there up exceed the targets."""
    return np.cumsum(matching.excess()[::-1])[::-1]


def cuts(matching: Matching) -> Ints:
    """The indices that bound the independent cores, from 0 to the size.

    The self-reduction lemma holds wherever a deadline is below the next position, as it is between clusters.
    And where the top j deadlines and positions of such a piece have nothing to spare, the top j targets need
    them all. With j = 1 this is the forced triple that the main reduction's proof peels off.
    """
    cut = np.concatenate([[True], matching.deadlines[:-1] < matching.positions[1:], [True]])
    pieces, above = np.flatnonzero(cut), np.append(spare(matching), 0)
    cut[:-1] |= above[:-1] == np.repeat(above[pieces[1:]], np.diff(pieces))
    return np.flatnonzero(cut)
