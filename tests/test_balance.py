import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from kvisits import InputError, Status, balance, verify
from kvisits.io.read.results import result_from_json
from kvisits.io.write.results import result_to_json
from tests import brute


def draw(random, size):
    return [Fraction(random.randint(1, 12), random.choice([1, 1, 2, 3])) for _ in range(size)]


def saved(result):
    return result_from_json(json.loads(json.dumps(result_to_json(result))))


@pytest.mark.parametrize("seed", range(60))
def test_fair_sequences_agree_with_brute_force(seed):
    random = Random(seed)
    weights, longest = draw(random, random.randint(1, 4)), random.randint(2, 7)
    result = balance(weights, longest, certify=True, workers=1)
    assert result.value == result.bound == brute.least_weighted_gap(weights, longest)
    if result.schedule is not None:
        assert (
            len(result.schedule) <= longest and brute.weighted_gap(weights, result.schedule) == result.value
        )
    assert result.certificate and saved(result) == result and verify(saved(result)).valid


@pytest.mark.parametrize("seed", range(25))
def test_bamboo_trimming_agrees_with_brute_force(seed):
    random = Random(seed)
    weights = [Fraction(random.randint(2, 9), 2) for _ in range(random.randint(2, 4))]
    result = balance(weights, certify=True, workers=1)
    assert result.value == result.bound == brute.weighted_gap(weights, result.schedule)
    assert not brute.feasible([-(-result.value // weight) - 1 for weight in weights])
    assert "no cycle has less" in verify(result).message


def test_a_ring_may_let_slow_tasks_come_anywhere():
    result = balance([24, 19, 19, 15, 13, 11, 11, 10, 6, 5, 4, 3, 3], 52, workers=1, time_limit=None)
    assert result.value == result.bound == 165


def test_a_float_counts_as_its_digits():
    weights = [0.1, np.float32(0.2), Decimal("0.3"), np.int64(1)]
    assert balance(weights).weights == (Fraction(1, 10), Fraction(1, 5), Fraction(3, 10), 1)


def test_without_time_there_is_still_a_cycle_and_a_bound():
    result = balance(range(1, 41), time_limit=1e-9)
    assert (result.status, result.value, result.bound) == (Status.FEASIBLE, 1600, 820)
    assert "no cycle has less than 820" in verify(result).message


def test_false_claims_fail_the_check():
    result = balance([10, 10, 7, 6, 3], 10, certify=True)
    assert (result.value, result.bound) == (48, 48)
    worse = balance([10, 10, 7, 6, 3], 5)
    for false in (
        replace(result, value=47),
        replace(result, bound=49),
        replace(result, weights=(10, 10, 7, 6)),
        replace(result, max_length=4),
        replace(result, max_length=None),
        replace(result, max_length=1000),
        replace(worse, max_length=10),
        replace(result, status=Status.INFEASIBLE, schedule=None),
    ):
        assert verify(false).valid is False


@pytest.mark.parametrize(
    "weights",
    [
        [],
        [0],
        [-1, 2],
        [float("nan")],
        [float("inf")],
        ["3"],
        [True],
        "12",
        5,
        [1, 1e-13],
        [1e50],
        [1] * 10_001,
    ],
)
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError):
        balance(weights)
