"""NMTS or IN3DM with repeated values to IN3DM on simple sets, which the paper takes as its start."""

import numpy as np

from kvisits.reductions.base import MAX_NUMBER, within_limit
from kvisits.reductions.maps.nmts_to_srnmts import fill_holes
from kvisits.reductions.numerical import IN3DM, NMTS, multiplicity
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.values import Ints


def remove_repeats(source: NMTS | IN3DM) -> Reduction[IN3DM]:
    """Scale every value and move its copies apart, by too little in all to change any a + b >= t.

    A filler that `fill_holes` adds may take a larger b than its own, which leaves the original
    items smaller ones. Handing them their own list in the same order can only raise their sums.
    """
    a, b, t = source.lists
    if isinstance(source, NMTS) and not source.balanced:
        return trivial_no(source, IN3DM([1], [3]))
    scale = sum(multiplicity(values) - 1 for values in source.lists) + 1
    largest = max(int(values[-1]) for values in source.lists)
    within_limit(scale * (largest + 1), "removing the repeats would take values up to {}", MAX_NUMBER)
    wide_a, wide_b, wide_t = scale * a + _copy(a), scale * b + _copy(b), np.sort(scale * t - _copy(t))

    def lift(triples: Ints) -> Ints:
        own = triples[triples[:, 2] <= wide_t[-1]]
        own = own[np.argsort(own[:, 1])]
        return np.column_stack([own[:, 0] // scale, b, -(-own[:, 2] // scale)])

    return Reduction(source, IN3DM(*fill_holes(wide_a, wide_b, wide_t)), lift)


def _copy(values: Ints) -> Ints:
    """For each of the sorted values, the number of equal ones before it."""
    return np.arange(len(values)) - np.searchsorted(values, values)
