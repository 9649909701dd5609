"""The self-reduction of Position Matching to one instance for each cluster."""

from itertools import pairwise

import numpy as np

from kvisits.matching.problem import clusters, discretize
from kvisits.reductions.base import MAX_PARTS, Parts, within_limit
from kvisits.reductions.numerical import PositionMatching
from kvisits.reductions.reduction import Reduction, unchanged


def positions_to_clusters(source: PositionMatching) -> Reduction[PositionMatching | Parts]:
    """No deadline can leave its cluster, and an earlier cluster may as well take the smaller targets."""
    bounds = clusters(discretize(source.deadlines)).tolist()
    if len(bounds) == 2:
        return unchanged(source)
    within_limit(len(bounds) - 1, "the instance has {} clusters", MAX_PARTS)
    parts = [PositionMatching(source.deadlines[i:j], source.targets[i:j]) for i, j in pairwise(bounds)]
    return Reduction(source, Parts(parts), np.concatenate)
