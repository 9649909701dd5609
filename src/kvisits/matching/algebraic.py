"""The paper's randomized algorithm: polynomial when a cluster has a constant number of distinct deadlines."""

import numpy as np

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.matching.determinants import METHOD, Bigraph, exact_matching, obstacle
from kvisits.matching.problem import Matching
from kvisits.values import Ints


def algebraic(cluster: Matching, budget: Budget) -> Answer:
    """Match positions to targets, using each distinct deadline exactly as often as it occurs.

    This is the paper's multigraph with a variable for each distinct deadline in place of its weight.
    With p of them among n tasks, it takes at most (n / (p - 1) + 1)^(p - 1) determinants of order n.
    """
    values, copies = np.unique(cluster.deadlines, return_counts=True)
    if len(values) == 1 and (cluster.deadlines + cluster.positions >= cluster.targets).all():
        return yes(METHOD, np.arange(len(cluster)))  # there was nothing to choose
    wanted = tuple(copies.tolist())
    if why := obstacle(len(cluster), wanted):
        raise InputError(
            f"method {METHOD} does not apply to a cluster of {len(cluster):,} tasks "
            f"with {len(values):,} distinct deadlines: {why}"
        )
    budget.reserve(len(values) * len(cluster) ** 2 * (3 * len(values) + 64))
    kinds, rows, columns = edges(cluster, values)
    weights = np.eye(len(values), dtype=np.int8)[kinds]
    answer = exact_matching(Bigraph(len(cluster), rows, columns, weights, wanted), budget)
    if answer.solution is None:
        return answer
    return yes(METHOD, np.argsort(kinds[answer.solution], kind="stable"))


def edge_counts(cluster: Matching, values: Ints) -> Ints:
    """For each distinct deadline and each position, how many of the targets they can serve."""
    deadlines = values[:, np.newaxis]
    reached = np.searchsorted(cluster.targets, deadlines + cluster.positions, side="right")
    return np.where(deadlines >= cluster.positions, reached, 0)


def edges(cluster: Matching, values: Ints) -> tuple[Ints, Ints, Ints]:
    """The indices (distinct deadline d, position a, target t) of every triple with a <= d and t <= d + a."""
    counts = edge_counts(cluster, values).ravel()
    pairs = np.repeat(np.arange(len(counts)), counts)
    kinds, positions = np.divmod(pairs, len(cluster))
    return kinds, positions, np.arange(len(pairs)) - (np.cumsum(counts) - counts)[pairs]
