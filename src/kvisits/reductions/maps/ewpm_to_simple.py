"""EWPM in a multigraph to EWPM in a simple graph."""

import numpy as np

from kvisits.reductions.base import within_limit
from kvisits.reductions.graphs import EWPM
from kvisits.reductions.maps.paths import subdivide
from kvisits.reductions.reduction import Reduction


def ewpm_to_simple(source: EWPM) -> Reduction[EWPM]:
    """An edge of weight w becomes a path of three edges with weights w, 0 and 0."""
    within_limit(3 * len(source), "simple-ewpm would have {} edges")
    paths = subdivide(source, np.full(len(source), 3))
    weights = np.where(paths.steps == 0, source.weights[paths.origins], 0)
    return Reduction(source, EWPM(paths.edges, weights, source.target, paths.vertices), paths.lift)
