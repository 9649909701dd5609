"""Counting time in units of a common divisor changes no verdict, and the answers are in real slots."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from kvisits import Instance, Result, Status, plan, solve, verify
from kvisits.generate import generate
from kvisits.io.read.results import result_from_json
from kvisits.io.write.results import result_text, result_to_json
from tests import brute, cases


def times(unit, deadlines, visits=None, durations=1, min_gaps=None):
    return Instance(
        np.multiply(deadlines, unit),
        visits,
        durations=np.broadcast_to(durations, len(deadlines)) * unit,
        min_gaps=None if min_gaps is None else np.multiply(min_gaps, unit),
    )


def assert_decided(instance, feasible):
    result = solve(instance, certify=True, workers=1)
    assert result.status == ("feasible" if feasible else "infeasible"), instance
    assert verify(result).valid, instance


@pytest.mark.parametrize("kind", cases.KINDS)
def test_multiples_keep_their_verdicts_and_certificates(kind):
    for *case, feasible in cases.labelled(kind)[:25]:
        assert_decided(times(1000, *case), feasible)


@pytest.mark.parametrize("forever", [False, True])
def test_so_do_multiples_with_min_gaps(forever):
    for *case, feasible in cases.spaced(forever, 60):
        assert_decided(times(100, *case), feasible)


def test_so_do_exact_periods():
    for periods, durations, feasible in cases.periodic(40):
        assert_decided(times(1000, periods, None, durations, periods), feasible)


def nearly_even(rng):
    """Even durations, and deadlines and minimum gaps of which some are odd."""
    size, visits = rng.randint(2, 3), rng.choice([None, None, 1, 2, 3])
    durations = [rng.choice([2, 2, 4]) for _ in range(size)]
    deadlines = [2 * rng.randint(1, 5) + (rng.random() < 0.3) for _ in range(size)]
    gaps = [max(deadline - rng.choice([0, 1, 2, 2, 9]), 0) for deadline in deadlines]
    return deadlines, visits, durations, rng.choice([gaps, [0] * size])


def test_deadlines_and_gaps_that_are_no_multiples_agree_with_brute_force():
    rng = random.Random(0)
    for deadlines, visits, durations, gaps in (nearly_even(rng) for _ in range(250)):
        instance = Instance(deadlines, visits, durations=durations, min_gaps=gaps)
        feasible = brute.spaced_feasible(deadlines, visits, durations, gaps)
        assert_decided(instance, feasible)
        for rounding in (0, 1) if feasible else ():  # no proof for rounded tasks passes for the real ones
            halves = [(np.array(column) + rounding) // 2 for column in (deadlines, gaps)]
            small = Instance(
                np.maximum(*halves), visits, durations=np.array(durations) // 2, min_gaps=halves[1]
            )
            if proof := solve(small, certify=True, workers=1).certificate:
                assert not verify(Result(instance, Status.INFEASIBLE, "", certificate={**proof, "unit": 2}))


@pytest.mark.parametrize("unit", [0, -1, 1, 3, 20, 10**30, 10.0, "10", True, None])
def test_only_the_true_unit_passes(unit):
    result = solve([29, 39, 10**6], durations=10, certify=True)
    assert result.certificate["unit"] == 10 and verify(result)
    assert verify(replace(result, certificate={**result.certificate, "unit": unit})).valid is False


def test_two_long_visits_go_to_position_matching():
    instance = generate("boundary", 200, visits=2)
    small, large = solve(instance, workers=1), solve(times(1000, instance.deadlines, 2), workers=1)
    assert large.method == small.method and large.schedule == np.repeat(small.schedule, 1000)
    assert json.loads("".join(result_text(large))) == result_to_json(large)


@pytest.mark.parametrize(
    ("instance", "reason", "version"),
    [
        (times(10, [2, 2, 4]), "the density is 5/4, above 1", 1),
        (times(10, [1, 2, 2], 2), "40 slots of work fall due by slot 29", 1),
        (Instance([29, 29, 49], durations=10), "counting 10 slots as one, the density is 5/4, above 1", 2),
        (times(10, [4, 6], None, [1, 2], [4, 6]), "40 and 60 slots, have no common divisor above 20", 2),
    ],
)
def test_reasons_say_what_they_count(instance, reason, version):
    saved = result_to_json(solve(instance))
    assert reason in saved["reason"] and saved["format_version"] == version
    assert verify(result_from_json(saved))


def test_lengths_are_in_real_slots():
    instance = Instance([3999, 4000, 5500, 8001], durations=1000)
    best = solve(instance, shortest=True, certify=True)
    assert (best.length, best.length_bound) == (8000, 8000) and verify(best)
    assert solve(instance, max_length=8000).length == 8000
    for limit in (1, 999, 7999):
        result = solve(instance, max_length=limit, certify=True)
        assert result.status == "infeasible" and f"{limit:,}" in result.reason and verify(result)


def test_with_min_gaps_a_shortest_cycle_need_not_be_whole_units():
    for deadlines, _, durations, gaps, feasible in cases.spaced(True, 60):
        if feasible and len(deadlines) <= 3:
            case = [[2 * slots for slots in column] for column in (deadlines, durations, gaps)]
            least = next((n for n in range(1, 13) if any(brute.spaced_cycles(*case, n))), None)
            instance = Instance(case[0], durations=case[1], min_gaps=case[2])
            assert solve(instance, max_length=12, shortest=True, workers=1).length == least


def test_a_cycle_keeps_the_limits_in_real_slots():
    deadlines = [3, 4, 5, 20, 22, 36]  # the shortest cycle has 36 slots
    assert solve(times(1000, deadlines), memory_limit=0.6).length == 36_000
    assert solve(times(1000, deadlines), memory_limit=0.5).status == "unknown"
    result = solve(times(2_000_000, deadlines))
    assert result.status == "unknown" and "within 50,000,000 slots" in result.reason


def test_windows_too_long_for_a_cycle_still_get_other_periods():
    deadlines = [100_003, 110_017, 120_011]
    result = solve(times(1000, deadlines, None, 1, [99_001] * 3), time_limit=10)
    assert result.status == "feasible" and verify(result)


@pytest.mark.parametrize("deadlines", [[4, 6, 12], [3, 5, 7], [4, 7, 9, 30]])
def test_a_plan_is_that_of_the_small_instance(deadlines):
    small, large = plan(deadlines, workers=1), plan(times(100, deadlines), workers=1)
    assert large.schedule == np.repeat(small.schedule, 100)
    assert large.offsets == (small.offsets and tuple(100 * offset for offset in small.offsets))
