"""Position Matching at half the size, with two neighbours as one item and all numbers halved.

The rounding keeps a deadline from taking a position above it, but may win or lose a target. An assignment of
the half is therefore a start for a search on the whole, and proves nothing.
"""

import numpy as np

from kvisits.matching.problem import Matching
from kvisits.values import Ints


def halved(core: Matching) -> Matching:
    """The pairs of neighbours, counted from the first position. An odd last item is left out."""
    first, second, origin = slice(0, len(core) - 1, 2), slice(1, None, 2), core.positions[0]
    return Matching(
        (np.minimum(core.deadlines[first], core.deadlines[second] - 1) - origin) // 2,
        (core.positions[second] - origin) // 2,
        (core.targets[first] - 2 * origin) // 2,
    )


def doubled(assignment: Ints, size: int) -> Ints:
    """Each pair of deadlines on its pair of positions, and an odd last deadline on the last position."""
    whole = np.arange(size)
    whole[: 2 * len(assignment)] = (2 * assignment[:, None] + np.arange(2)).ravel()
    return whole
