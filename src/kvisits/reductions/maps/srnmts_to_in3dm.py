"""SRNMTS to IN3DM: when the sums balance, no inequality can be strict."""

from kvisits.reductions.numerical import IN3DM, SRNMTS
from kvisits.reductions.reduction import Reduction, trivial_no


def srnmts_to_in3dm(source: SRNMTS) -> Reduction[IN3DM]:
    """The same numbers have the same solutions, unless the sums differ, when there are none."""
    if not source.balanced:
        return trivial_no(source, IN3DM([1], [3]))
    return Reduction(source, IN3DM(source.a, source.t), lambda triples: triples)
