"""NMTS to SRNMTS: fill the holes of the second list with forced triples."""

import numpy as np

from kvisits.errors import InputError
from kvisits.reductions.base import MAX_NUMBER, within_limit
from kvisits.reductions.numerical import NMTS, SRNMTS, multiplicity
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.values import Ints


def nmts_to_srnmts(source: NMTS) -> Reduction[SRNMTS]:
    """The paper's reduction, for lists without repeats. The target has max(B) items."""
    a, b, t = source.lists
    if t[-1] <= max(a[-1], b[-1]):
        return trivial_no(source, SRNMTS([1], [1]))
    if max(map(multiplicity, source.lists)) > 1:
        raise InputError(
            "the reduction to srnmts needs lists without repeated values; "
            "those to in3dm and beyond take any instance"
        )
    return Reduction(source, SRNMTS(*fill_holes(a, b, t)), lambda triples: triples[triples[:, 2] <= t[-1]])


def fill_holes(a: Ints, b: Ints, t: Ints) -> tuple[Ints, Ints]:
    """Extend sorted `a` and `t` so that the second list becomes 1, ..., max(b).

    The i-th number s missing from b gets the target 3iM and the partner 3iM - s, where M is the largest
    value. No smaller partner reaches that target, so from the top down these triples are forced.
    """
    size, largest = int(b[-1]), int(max(a[-1], b[-1], t[-1]))
    within_limit(size, "filling the second list would take {} items")
    within_limit(
        3 * (size - len(b)) * largest, "filling the second list would take values up to {}", MAX_NUMBER
    )
    holes = np.setdiff1d(np.arange(1, size + 1), b, assume_unique=True)
    targets = 3 * largest * np.arange(1, len(holes) + 1)
    return np.concatenate([a, targets - holes]), np.concatenate([t, targets])
