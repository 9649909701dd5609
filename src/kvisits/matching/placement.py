"""Sorted placement: the i-th deadline takes the i-th position and the i-th target.

It is the only assignment when a cluster's deadlines are distinct, and by the paper's main lemma it
succeeds for every 2-Visits instance of density at most sqrt(2) - 1/2.
"""

from fractions import Fraction

import numpy as np

from kvisits.matching.problem import Matching
from kvisits.values import Ints


def missed_targets(matching: Matching) -> Ints:
    """The indices at which sorted placement fails."""
    return np.flatnonzero(matching.deadlines + matching.positions < matching.targets)


def within_threshold(density: Fraction) -> bool:
    """Whether density <= sqrt(2) - 1/2, exactly."""
    return (2 * density + 1) ** 2 <= 8
