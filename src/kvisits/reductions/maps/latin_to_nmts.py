"""Partial Latin square completion to NMTS on distinct numbers."""

import numpy as np

from kvisits.reductions.latin import LatinSquare
from kvisits.reductions.numerical import NMTS
from kvisits.reductions.reduction import Reduction
from kvisits.values import Ints


def latin_to_nmts(source: LatinSquare) -> Reduction[NMTS]:
    """Write rows r, columns c and symbols s, all from 0, as digits in base n. An item is an empty cell.

    a = rn² + n - s if row r lacks s; b = cn + s + 1 if column c lacks s; t = rn² + cn + n + 1 if cell (r, c)
    is empty. In a + b = t, the two symbols agree modulo n, so they cancel, and the other digits say that
    the row and the column are the cell's. So the triples fill each empty cell, and give each line just the
    symbols that it lacks. The later maps grow with max(b) max(t), which is why b has the low digits.

    With g cells given, the chain ends in about 15gn³ tasks of 2-Visits.
    """
    square, n = source.square, len(source.square)
    rows, columns = np.nonzero(square == 0)
    if not len(rows):
        return Reduction(source, NMTS([1], [1], [2]), lambda _: square)
    (r, in_row), (c, in_column) = _lacking(square), _lacking(square.T)

    def lift(triples: Ints) -> Ints:
        full = square.copy()
        full[(triples[:, 0] - 1) // n**2, (triples[:, 1] - 1) // n] = (triples[:, 1] - 1) % n + 1
        return full

    target = NMTS(r * n**2 + n - in_row, c * n + in_column + 1, rows * n**2 + columns * n + n + 1)
    return Reduction(source, target, lift)


def _lacking(lines: Ints) -> tuple[Ints, ...]:
    """Each line with each symbol, from 0, that it lacks."""
    lacks = np.ones((len(lines), len(lines) + 1), bool)
    np.put_along_axis(lacks, lines, False, axis=1)
    return np.nonzero(lacks[:, 1:])
