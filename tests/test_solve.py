import doctest
import importlib

import numpy as np
import pytest

import kvisits
from kvisits import InputError, solve, verify
from kvisits.engine.answer import yes
from kvisits.generate import generate
from kvisits.solve import METHODS
from tests import brute, cases

COMPLETE = ("auto", "search", "exhaustive", "cp-sat", "distinct", "two-distinct", "density", "one-visit")
HARD = [9, 9, 11, 11, 11, 12, 14, 19, 19, 20, 21, 22, 23, 29]


@pytest.mark.parametrize("kind", cases.KINDS)
@pytest.mark.parametrize("method", [method for method in METHODS if method != "algebraic"])
def test_every_method_agrees_with_brute_force_or_says_why_not(method, kind):
    complete, verdicts = method in COMPLETE, 0
    for deadlines, visits, durations, feasible in cases.labelled(kind)[: 80 if complete else 25]:
        try:
            limit = 60 if complete else 0.02
            result = solve(
                deadlines, visits, durations=durations, method=method, certify=True, time_limit=limit
            )
        except InputError as error:
            assert f"method {method} does not apply: " in str(error)
            continue
        verdicts += 1
        assert result.status == ("feasible" if feasible else "infeasible") or (
            result.status == "unknown" and not complete
        )
        if result.status == "feasible":
            assert brute.valid(deadlines, visits, result.schedule, durations)
        elif complete:
            assert verify(result).valid
    assert verdicts or method not in ("auto", "search")


def test_the_example_in_the_header():
    assert doctest.testmod(kvisits) == (0, 3)


@pytest.mark.parametrize("visits", [None, 1, 2, 3, [1, 2, 5]])
def test_huge_deadlines_cost_nothing(visits):
    deadlines = [10**18, 2, 2**63 - 1]
    result = solve(deadlines, visits, memory_limit=1)
    assert len(result.schedule) <= 9
    assert brute.valid(deadlines, visits, result.schedule)


@pytest.mark.parametrize(
    "instance",
    [
        generate("planted", 60, visits=4),
        generate("boundary", 200, visits=2),
        generate("chain", 50),
        generate("density", 30, density=0.93),
    ],
)
def test_one_worker_and_one_seed_give_one_answer(instance):
    first, second = (solve(instance, workers=1, seed=7) for _ in range(2))
    assert first.status == "feasible"
    assert (first.method, first.schedule) == (second.method, second.schedule)


@pytest.mark.parametrize("workers", [1, 2])
def test_running_out_of_time_is_unknown(workers):
    result = solve(HARD, time_limit=0.05, workers=workers)
    assert (result.status, result.schedule, result.certificate) == ("unknown", None, None)
    assert "time limit" in result.reason


def test_running_out_of_memory_is_unknown():
    result = solve(HARD, method="search", memory_limit=0.2)
    assert result.status == "unknown"
    assert "memory limit" in result.reason


def test_a_huge_instance_is_solved_or_given_up_on_time():
    deadlines = np.arange(1, 2_200_000, 2)[::-1]
    assert solve(deadlines, 2, time_limit=1e-3).status == "unknown"
    assert verify(solve(deadlines, 2)).valid


def test_an_invalid_schedule_is_never_returned(monkeypatch):
    monkeypatch.setattr(
        importlib.import_module("kvisits.search.cyclic.route"),
        "decide",
        lambda *_: yes("broken", np.array([0, 1, 1])),
    )
    with pytest.raises(AssertionError, match="fails its check"):
        solve([2, 4])
