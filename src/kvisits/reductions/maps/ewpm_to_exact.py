"""EWPM to Exact Matching: write the weights in unary."""

import numpy as np

from kvisits.reductions.base import within_limit
from kvisits.reductions.graphs import EWPM, ExactMatching
from kvisits.reductions.maps.ewpm_to_simple import ewpm_to_simple
from kvisits.reductions.maps.paths import subdivide
from kvisits.reductions.numerical import total
from kvisits.reductions.reduction import Reduction, trivial_no


def ewpm_to_exact(source: EWPM) -> Reduction[ExactMatching]:
    """An edge of weight w >= 1 becomes a path of 2w - 1 edges, of which the 1st, 3rd, ... are red.

    All perfect matchings have equally many edges, so negative weights go by raising every weight.
    """
    if not source.simple:
        return ewpm_to_simple(source).then(ewpm_to_exact)
    rise = -int(source.weights.min(initial=0))
    weights, k = source.weights + rise, source.target + rise * (source.vertices // 2)
    if not 0 <= k <= total(weights):
        return trivial_no(source, ExactMatching([(0, 1)], [], 1))
    lengths = np.maximum(2 * weights - 1, 1)
    within_limit(total(lengths), "exact-matching would have {} edges")
    paths = subdivide(source, lengths)
    red = np.flatnonzero((paths.steps % 2 == 0) & (weights[paths.origins] > 0))
    return Reduction(source, ExactMatching(paths.edges, red, k, paths.vertices), paths.lift)
