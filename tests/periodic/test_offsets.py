import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from kvisits import Instance, Result, Status, solve, verify
from tests import brute, cases

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59]


def exact(periods, durations=1, **options):
    return solve(periods, durations=durations, min_gaps=periods, **options)


@pytest.mark.parametrize("method", ["auto", "windings"])
def test_offsets_agree_with_brute_force(method):
    kinds = set()
    for periods, durations, feasible in cases.periodic(1000):
        result = exact(periods, durations, method=method, workers=1)
        assert result.status == ("feasible" if feasible else "infeasible"), result.instance
        assert verify(result).valid
        if feasible:
            assert brute.offsets_valid(periods, durations, result.offsets)
            assert brute.spaced_valid(periods, None, durations, periods, result.schedule)
        elif tasks := result.certificate.get("tasks"):
            assert not brute.offsets_exist([periods[i] for i in tasks], [durations[i] for i in tasks])
            assert all(f"task {task}" in result.reason for task in tasks)
            kinds.add(result.certificate["kind"])
    assert kinds == ({"clash", "windings"} if method == "auto" else {"windings"})


@pytest.mark.parametrize("method", ["levelling", "ejection", "clash"])
def test_the_incomplete_methods_say_only_what_is_so(method):
    decided = 0
    for periods, durations, feasible in cases.periodic(1000)[:200]:
        result = exact(periods, durations, method=method, time_limit=0.03)
        assert result.status != ("infeasible" if feasible else "feasible")
        assert result.status != "feasible" or brute.offsets_valid(periods, durations, result.offsets)
        decided += result.method == method and result.status != "unknown"
    assert decided >= 10


def test_the_size_of_the_numbers_does_not_matter():
    for periods, durations, feasible in cases.periodic(1000)[:150]:
        large = [period * 10**6 for period in periods], [duration * 10**6 - 1 for duration in durations]
        if sum(durations) > 2:
            result = exact(*large)
            assert result.status == ("feasible" if feasible else "infeasible")
            assert not feasible or brute.apart(*large, result.offsets)


def test_prime_periods_need_no_hyperperiod():
    periods = [60 * prime for prime in PRIMES]
    result = exact(periods, 3)
    assert result.schedule is None and result.length == 60 * math.prod(PRIMES)
    assert brute.apart(periods, [3] * 17, result.offsets) and verify(result).valid
    crowded = exact(periods, 4)
    assert (crowded.status, len(crowded.certificate["tasks"])) == ("infeasible", 16)
    assert "only 60 slots in common, and their visits need 64" in crowded.reason


def test_periods_that_share_a_different_divisor_with_each_other():
    periods = [a * b * c for a, b, c in itertools.combinations([5, 7, 11, 13, 17], 3)] + [
        2 * 3 * 5 * 7 * 11 * 13 * 17
    ]
    assert brute.apart(periods, [2] * len(periods), exact(periods, 2).offsets)


def test_the_longest_periods():
    periods = [2**62, 2**62, 2**61, 4, 4, 4]
    assert brute.apart(periods, [1] * 6, exact(periods).offsets)


@pytest.mark.parametrize("seed", range(4))
def test_tasks_that_fill_every_slot(seed):
    rng, rows = random.Random(seed), [(120, 120)]
    while len(rows) < 60:
        period, duration = rows.pop(rng.randrange(len(rows)))
        cut = rng.randint(4, max(duration - 4, 4))
        if period < 960 and rng.random() < 0.4:
            rows += [(2 * period, duration)] * 2
        else:
            rows += [(period, cut), (period, duration - cut)] if duration >= 8 else [(period, duration)]
    periods, durations = zip(*rows, strict=True)
    result = exact(periods, durations)
    assert -1 not in result.schedule and brute.offsets_valid(periods, durations, result.offsets)


def test_a_cycle_of_exact_periods_has_one_length():
    assert exact([4, 6], shortest=True).proved_shortest
    assert len(exact([4, 6], max_length=12).schedule) == 12
    short = exact([4, 6], max_length=11)
    assert (short.status, short.any_length, short.length_bound) == ("infeasible", "feasible", 12)


def test_the_checker_agrees_with_the_definition_on_any_offsets():
    rng, valid = random.Random(0), 0
    for periods, durations, _ in cases.periodic(1000) * 3:
        size = rng.randint(1, 4)
        periods, durations = periods[:size], [rng.choice([c, c, c, c + 6]) for c in durations[:size]]
        offsets = tuple(rng.randint(0, period - (rng.random() < 0.98)) for period in periods)
        instance = Instance(periods, durations=durations, min_gaps=periods)
        report = verify(Result(instance, Status.FEASIBLE, "", offsets=offsets))
        assert report.valid == brute.offsets_valid(periods, durations, offsets), (instance, offsets)
        valid += report.valid
    assert valid > 300


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offsets": (0,)}, "1 offsets for 2 tasks"),
        ({"offsets": (0, 1.0)}, "the offset of task 1"),
        ({"offsets": (0, 3)}, "does not serve task 1 at its offset"),
        ({"schedule": None, "max_length": 11}, "more slots than 11"),
        ({"schedule": None, "instance": Instance([4, 6], 2, min_gaps=[4, 6])}, "no finite schedule"),
        ({"schedule": np.array([0, 1, -1, -1]), "instance": Instance([4, 6])}, "does not serve task 1"),
    ],
)
def test_offsets_must_fit_the_rest_of_a_result(change, message):
    assert message in verify(replace(exact([4, 6]), **change)).message
