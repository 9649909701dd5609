import random
from fractions import Fraction

import numpy as np
import pytest

from kvisits import solve, verify
from kvisits.generate import generate
from tests import brute, cases


def up_to_five_sixths(rng):
    """Add tasks while they fit, then the most urgent one that still does."""
    deadlines, room, top = [], Fraction(5, 6), rng.choice([6, 12, 30, 100, 1000])
    while len(deadlines) < 40 and (share := Fraction(1, round(top ** rng.random()) + 1)) <= room:
        deadlines.append(share.denominator)
        room -= share
    return [*deadlines, *([-(-room.denominator // room.numerator)] if room > 1e-15 else [])]


@pytest.mark.parametrize("method", ["auto", "folding"])
def test_density_up_to_five_sixths_always_gets_a_schedule(method):
    rng = random.Random(method)
    instances = [up_to_five_sixths(rng) for _ in range(2000)]
    assert min(sum(small in deadlines for deadlines in instances) for small in (2, 3)) > 200
    for deadlines in instances:
        assert brute.valid(deadlines, None, solve(deadlines, method=method).schedule)


@pytest.mark.parametrize(("head", "method"), [([], "auto"), ([3, 4], "auto"), ([2], "folding")])
def test_a_hundred_thousand_tasks(head, method):
    rest = generate("density", 100_000, density=0.83 - sum(1 / d for d in head), spread=1000).deadlines
    assert solve(np.concatenate([head, rest]).astype(int), method=method).status == "feasible"


def test_a_long_chain_of_folds_still_gives_a_short_cycle():
    assert len(solve([2] + [6 * 2**i for i in range(58)], method="folding").schedule) < 5000


@pytest.mark.parametrize(
    ("method", "deadlines"),
    [
        ("annealing", generate("density", 60, density=0.95).deadlines.tolist()),
        ("folding", [3, 3, 9, 9, 45, 45, 45, 45, 45]),
        ("harmonic", [6, 6, 12, 12, 5, 10, 10]),
        ("sharing", [3, 7, *generate("density", 200, density=0.44).deadlines.tolist()]),
    ],
)
def test_each_construction_reaches_past_five_sixths(method, deadlines):
    result = solve(deadlines, method=method)
    assert result.method == method
    assert brute.valid(deadlines, None, result.schedule)


@pytest.mark.parametrize(
    "deadlines", [[2, 3, 10**9], [10**18, 3, 4, 4, 10**18], [3, 4, 5, 20, 22, 35, *[10**6] * 50]]
)
def test_a_subset_refutes_the_whole(deadlines):
    result = solve(deadlines, certify=True)
    assert (result.status, verify(result).valid) == ("infeasible", True)
    assert len(result.certificate["tasks"]) < len(deadlines)


@pytest.mark.parametrize("kind", ["forever", "forever-durations"])
def test_one_more_task_fits_exactly_when_brute_force_fits_a_patient_one(kind):
    for deadlines, _, durations, feasible in cases.labelled(kind):
        if feasible and len(deadlines) <= 3:
            for extra in 1, 2:
                result = solve([*deadlines, 10**15], durations=[*durations, extra], certify=True)
                assert verify(result).valid
                assert result.status == "feasible" or not brute.forever([*deadlines, 14], [*durations, extra])


def test_deadlines_are_not_capped_at_a_power_of_two():
    assert solve([3, 4, 5, 20, 22, 36]).status == "feasible"
    assert solve([3, 4, 5, 20, 22, 35]).status == "infeasible"


def test_durations():
    assert solve([8, 4, 4], durations=[2, 1, 1]).status == "feasible"
    assert solve([6, 3, 4], durations=[2, 1, 1]).status == "infeasible"
    for seed in range(5):
        table = generate("table", 100, density=0.8, seed=seed)
        assert brute.valid(table.deadlines, None, solve(table).schedule, table.durations)


def test_slow_tasks_with_long_visits_take_turns_in_bins():
    deadlines, durations = (
        [150, 150, 380, 380, 760, *[3800] * 6],
        [38, 33, 48, 41, 44, 60, 50, 42, 25, 20, 15],
    )
    result = solve(deadlines, durations=durations, method="folding")
    assert brute.valid(deadlines, None, result.schedule, durations) and -1 not in result.schedule
