"""NMTS, SRNMTS and IN3DM. Once the first two lists are paired, sorted sums meet sorted targets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget
from kvisits.matching import methods
from kvisits.matching.problem import Matching
from kvisits.model import Status
from kvisits.reductions.numerical import IN3DM, Numerical, multiplicity
from kvisits.reductions.solvers import equations
from kvisits.values import Ints

METHODS = ("auto", equations.METHOD)
MAX_RANGE = 10_000_000  # what the Position Matching solver takes
DENSE = 8  # with more values than this an item, few sums hit a target and CP-SAT does best

_NONE = "the lists cannot be split into such triples"


def decide(problem: Numerical, method: str, budget: Budget) -> Answer:
    """A solution is the triples."""
    a, b, t = problem.lists
    exact = problem.balanced
    if not exact and not isinstance(problem, IN3DM):
        return no("counting", "the sum of all a and b differs from the sum of the targets")
    matching = _as_matching(a, b, t) if method == "auto" and multiplicity(b) == 1 else None
    if matching and matching.targets[-1] < (DENSE * len(a) if exact else MAX_RANGE):
        answer = methods.decide_core(matching, budget)
    else:
        answer = _pair_values(a, b, t, exact, budget)
    if answer.solution is None:
        return (
            replace(answer, certificate=None, reason=_NONE) if answer.status == Status.INFEASIBLE else answer
        )
    pairs = np.column_stack([a, b[answer.solution]])
    return yes(answer.method, np.column_stack([pairs[np.argsort(pairs.sum(axis=1))], t]))


def _as_matching(a: Ints, b: Ints, t: Ints) -> Matching | None:
    """The same inequalities on small numbers, with every deadline past every position.

    Two values among a and t that are further apart than the b's range may as well be just that far apart.
    """
    positions, width = b - b[0] + 1, int(b[-1] - b[0]) + 1
    if width > MAX_RANGE:
        return None
    values, index = np.unique(np.append(a, t - b[0] + 1), return_inverse=True)
    near = np.cumsum(np.minimum(np.diff(values, prepend=values[0]), width + 1))[index] + width
    return Matching(near[: len(a)], positions, near[len(a) :])


def _pair_values(a: Ints, b: Ints, t: Ints, exact: bool, budget: Budget) -> Answer:
    """Count the pairs of each two values. A sum serves the largest target it reaches, or is carried lower."""
    (first, firsts), (second, seconds), (target, targets) = (
        np.unique(x, return_counts=True) for x in (a, b, t)
    )
    partners, size = [], 0
    for value in first.tolist():
        budget.poll()
        if exact:
            low, high = np.searchsorted(target, [value + second[0], value + second[-1] + 1])
            found = np.searchsorted(second, target[low:high] - value)
            partners.append(found[second[found] == target[low:high] - value])
        else:
            partners.append(np.arange(np.searchsorted(second, target[0] - value), len(second)))
        size += len(partners[-1])
        budget.reserve(equations.BYTES_A_VARIABLE * size)
    left, right = np.repeat(np.arange(len(first)), list(map(len, partners))), np.concatenate(partners)
    served = np.searchsorted(target, first[left] + second[right], side="right") - 1
    carries = np.full(len(target) + 1, 0 if exact else len(a))  # from each target to the one below
    carries[[0, -1]] = 0

    def system() -> Iterator[equations.Equation]:
        for keys, copies in ((left, firsts), (right, seconds)):
            for own, wanted in zip(equations.groups(keys, len(copies)), copies.tolist(), strict=True):
                yield own, [1] * len(own), wanted
        for index, own in enumerate(equations.groups(served, len(target))):
            yield [*own, size + index + 1, size + index], [1] * len(own) + [1, -1], int(targets[index])

    counts = equations.satisfy(np.append(np.minimum(firsts[left], seconds[right]), carries), system(), budget)
    if counts is None:
        return no(equations.METHOD, _NONE)
    return yes(equations.METHOD, np.searchsorted(b, second[np.repeat(right, counts[:size])]))
