"""Validation of lists of pairs and triples."""

import reprlib
from itertools import chain

import numpy as np

from kvisits.errors import InputError
from kvisits.values import MAX_VALUE, Ints, whole_number, whole_numbers


def whole_rows(rows: object, what: str, width: int, least: int = -MAX_VALUE, most: int = MAX_VALUE) -> Ints:
    """Return `rows` as a read-only array with `width` columns; `what` names one row, as in "edge"."""
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (width,):
        flat: object = rows.ravel()
    elif isinstance(rows, list | tuple):
        for index, row in enumerate(rows):
            if not isinstance(row, list | tuple | np.ndarray) or len(row) != width:
                raise InputError(
                    f"{what} at index {index} is {reprlib.repr(row)}: it must list {width} integers"
                )
        flat = list(chain.from_iterable(rows))
    else:
        raise InputError(f"expected a list with one {what} an item, not {reprlib.repr(rows)}")
    try:
        return whole_numbers(flat, what, least, most).reshape(-1, width)
    except InputError:
        for index, row in enumerate(rows):  # to name the row, not the place in the flat list
            for value in row:
                whole_number(value, f"a number of the {what} at index {index}", least, most)
        raise
