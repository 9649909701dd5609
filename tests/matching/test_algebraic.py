import random
from threading import Event

import numpy as np
import pytest

import kvisits
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.matching import determinants
from kvisits.matching.algebraic import algebraic
from kvisits.matching.problem import Matching, discretize
from tests import brute
from tests.reductions import reference as ref


def cluster(deadlines, targets):
    deadlines = np.sort(deadlines)
    return Matching(deadlines, discretize(deadlines), np.sort(targets))


def solves(matching, assignment):
    positions = matching.positions[assignment]
    return (
        sorted(assignment) == list(range(len(matching)))
        and (positions <= matching.deadlines).all()
        and (np.sort(matching.deadlines + positions) >= matching.targets).all()
    )


def tight(rng, deadlines):
    """A cluster whose targets are exactly the sums of a random assignment."""
    free, sums = ref.discretized(deadlines), []
    for deadline in sorted(deadlines):
        position = rng.choice([position for position in free if position <= deadline])
        free.remove(position)
        sums.append(deadline + position)
    return cluster(deadlines, sums)


def test_agrees_with_brute_force_on_tight_clusters():
    rng, verdicts = random.Random(0), []
    for seed in range(300):
        matching = tight(rng, rng.choices(range(8, 8 + rng.randint(1, 5)), k=rng.randint(1, 8)))
        targets = matching.targets.copy()
        targets[rng.randrange(len(targets))] += 1
        targets[rng.randrange(len(targets))] -= 1
        matching = cluster(matching.deadlines, targets)
        lists = (values.tolist() for values in (matching.deadlines, matching.positions, matching.targets))
        verdicts.append(ref.splits(*lists, ref.RULES["position-matching"]))
        answer = algebraic(matching, Budget(seed=seed))
        assert answer.status == ("feasible" if verdicts[-1] else "infeasible")
        assert not verdicts[-1] or solves(matching, answer.solution)
    assert 50 < sum(verdicts) < 250


def test_schedules_agree_with_brute_force():
    for problem, expected in ref.sample(ref.visits, 300):
        result = kvisits.solve(problem.instance, method="algebraic")
        assert result.status == ("feasible" if expected else "infeasible")
        assert not expected or brute.valid(problem.instance.deadlines, problem.visits, result.schedule)


def test_sixty_tasks_with_three_deadlines():
    matching = tight(random.Random(1), [70] * 20 + [78] * 20 + [89] * 20)
    assert solves(matching, algebraic(matching, Budget()).solution)
    answer = algebraic(cluster(matching.deadlines, matching.targets + (np.arange(60) == 30)), Budget())
    assert answer.status == "infeasible" and answer.certificate is None
    assert 0 < answer.error_probability <= 2**-60 and "not a proof" in answer.reason


def test_a_small_memory_budget_narrows_the_blocks():
    matching = tight(random.Random(2), [20] * 5 + [22] * 5 + [25] * 5)
    assert solves(matching, algebraic(matching, Budget(memory=50_000)).solution)
    with pytest.raises(OutOfBudget, match="memory"):
        algebraic(matching, Budget(memory=1000))


def test_unlucky_draws_are_drawn_again(monkeypatch):
    """In a field of 61 elements, singular matrices and zero pivots are common."""

    def small_field(flint, order):
        return 61, [pow(2, 60 // order * power, 61) for power in range(order)]

    monkeypatch.setattr(determinants, "_roots_of_unity", small_field)
    monkeypatch.setattr(determinants, "TRIALS", 10)
    rng = random.Random(3)
    for seed in range(30):
        matching = tight(rng, [12] * 3 + [13] * 3 + [15] * 4)
        assert solves(matching, algebraic(matching, Budget(seed=seed)).solution)


def test_cancelling_stops_the_construction():
    stop = Event()
    budget = Budget(cancelled=stop, progress=lambda activity: "rows left" in activity and stop.set())
    with pytest.raises(OutOfBudget):
        algebraic(tight(random.Random(4), [9, 9, 10, 10, 11, 11]), budget)


@pytest.mark.parametrize(
    ("deadlines", "message"),
    [(list(range(40, 80)), "40 distinct deadlines: .* determinants"), ([900, 901] * 400, "800 rows")],
)
def test_too_large_a_cluster_is_refused(deadlines, message):
    with pytest.raises(kvisits.InputError, match=message):
        algebraic(cluster(deadlines, deadlines), Budget())
