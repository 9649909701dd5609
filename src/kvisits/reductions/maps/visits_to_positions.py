"""2-Visits and (1 or 2)-Visits to Position Matching, as the solver itself does it."""

import numpy as np

from kvisits.matching.visits import to_matching
from kvisits.reductions.numerical import PositionMatching
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.reductions.visits import Visits
from kvisits.values import Ints


def visits_to_positions(source: Visits) -> Reduction[PositionMatching]:
    """Primary visits take the discretized sequence, single visits the latest slots left, targets the rest."""
    layout = to_matching(source.instance.deadlines, source.visits)
    if layout is None:
        return trivial_no(source, PositionMatching([1], [3]))
    matching = layout.matching
    if not len(matching):  # nothing is left to choose
        return Reduction(source, PositionMatching([1], [2]), lambda _: layout.schedule(np.empty(0, np.int64)))

    def lift(triples: Ints) -> Ints:
        return layout.schedule(np.searchsorted(matching.positions, triples[np.argsort(triples[:, 0]), 1]))

    return Reduction(source, PositionMatching(matching.deadlines, matching.targets), lift)
