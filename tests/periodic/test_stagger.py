import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kvisits
from kvisits import InputError, stagger, verify
from kvisits.check.peak import busiest
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import finish
from kvisits.periodic import digits, spreading
from kvisits.periodic.crowding import least_peak


def walked(periods, loads, offsets):
    """The peak, from every tick of the hyperperiod."""
    ticks = np.zeros(math.lcm(*periods), np.int64)
    for period, load, offset in zip(periods, loads, offsets, strict=True):
        ticks[offset::period] += load
    return int(ticks.max())


def lightest(periods, loads):
    choices = [[0], *map(range, periods[1:])]
    return min(walked(periods, loads, offsets) for offsets in product(*choices))


def tasks(periods, most):
    pairs = st.lists(st.tuples(periods, st.sampled_from([0, 1, 1, 1, 2, 3, 5, 8])), min_size=1, max_size=most)
    return pairs.map(lambda pairs: [list(column) for column in zip(*pairs, strict=True)])


SMALL = tasks(st.sampled_from([1, 2, 2, 3, 4, 4, 5, 6, 6, 8, 9, 10, 12]), 6).filter(
    lambda columns: math.prod(columns[0][1:]) <= 3000
)


@settings(max_examples=300)
@given(SMALL)
def test_the_peak_is_the_least_and_is_proved(columns):
    result = stagger(*columns, workers=1)
    assert result.peak == result.bound == lightest(*columns) == walked(*columns, result.offsets)
    assert result.schedule is None and verify(result)


@settings(max_examples=200)
@given(SMALL)
def test_the_exact_search_alone_reaches_the_least_peak(columns):
    search = spreading.Spreading(*map(np.array, columns), Budget())
    finish(search._exhaust(), Budget())
    offsets, peak, bound, _ = search.result()
    assert peak == bound == lightest(*columns) == walked(*columns, offsets)


@settings(max_examples=200)
@given(SMALL)
def test_the_first_bound_is_sound_and_at_least_the_mean(columns):
    periods, loads = map(np.array, columns)
    distinct, counts = np.unique(periods, return_counts=True)
    groups = [loads[periods == period] for period in distinct]
    totals, heaviest = np.array(list(map(sum, groups))), np.array(list(map(max, groups)))
    bound = least_peak(digits.Digits.of(distinct, counts, Budget()), distinct, totals, heaviest, lambda: None)
    assert (loads / periods).sum() - 1e-9 <= bound <= lightest(*columns)


@settings(max_examples=300)
@given(tasks(st.sampled_from([p for p in range(1, 400) if 25200 % p == 0]), 25), st.randoms())
def test_the_checker_finds_the_peak_of_any_offsets(columns, random):
    periods, loads = columns
    offsets = [random.randrange(min(period, random.choice([2, 400]))) for period in periods]
    assert busiest(np.array(periods), loads, offsets) == walked(periods, loads, offsets)


@pytest.mark.parametrize("seed", range(6))
def test_the_peak_stays_exact_when_the_tables_are_cut_down(monkeypatch, seed):
    monkeypatch.setattr(digits, "MOST_CELLS", 60)
    monkeypatch.setattr(spreading, "WORK", 1 << 22)
    random = np.random.default_rng(seed)
    periods = random.choice([p for p in range(2, 200) if 55440 % p == 0], 40).tolist()
    loads = random.integers(1, 20, 40).tolist()
    result = stagger(periods, loads, seed=seed)
    assert result.bound < result.peak == walked(periods, loads, result.offsets)
    assert "only some offsets" in result.reason


def test_no_hyperperiod_is_needed():
    primes = [1_000_003, 1_000_033, 1_000_037, 999_983]
    periods = [a * b for a, b in combinations(primes, 2)] + [2**62, 2**61, 3**39]
    result = stagger(periods)
    meet = {
        (i, j): (result.offsets[i] - result.offsets[j]) % math.gcd(periods[i], periods[j]) == 0
        for i, j in combinations(range(len(periods)), 2)
    }
    crowds = (crowd for size in range(10) for crowd in combinations(range(len(periods)), size))
    assert max(len(crowd) for crowd in crowds if all(map(meet.get, combinations(crowd, 2)))) == 4
    assert result.peak == result.bound == 4


def test_annealing_improves_on_the_greedy_start_and_repeats_with_its_seed(monkeypatch):
    monkeypatch.setattr(spreading, "WORK", 1 << 25)
    random = np.random.default_rng(0)
    periods, loads = random.choice([2, 5, 10, 20, 50, 100], 150), random.integers(10, 500, 150)
    greedy = spreading.Spreading(periods, loads, Budget()).result()[1]
    one, other = (stagger(periods, loads, seed=3, workers=1) for _ in range(2))
    assert one.offsets == other.offsets
    assert one.peak - one.bound < (greedy - one.bound) / 2


def test_the_ticks_below_the_peak_are_level_and_lone_tasks_are_spread_out():
    result = stagger([4] * 7, [9, 1, 1, 1, 1, 1, 1])
    assert sorted(np.bincount(result.offsets, result.loads)) == [2, 2, 2, 9]
    assert sorted(stagger([60] * 4).offsets) == [0, 15, 30, 45]


def test_an_instance_gives_its_names_and_durations():
    result = stagger(kvisits.Instance([2, 2, 2], durations=[3, 2, 1], names=["a", "b", "c"]))
    assert (result.peak, result.instance.names) == (3, ("a", "b", "c"))
    assert str(result).endswith("peak 3 (proved least)")


def test_time_that_runs_out_before_any_offsets_is_unknown():
    result = stagger(list(range(1, 3000)), time_limit=1e-6)
    assert (result.status, result.offsets, result.peak, verify(result).valid) == ("unknown", None, None, None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"peak": 1}, "has a load of 2, not 1"),
        ({"peak": 3}, "has a load of 2, not 3"),
        ({"bound": 3}, "above the peak"),
        ({"offsets": (0, 0, 0)}, "has a load of 3"),
        ({"offsets": (0, 2, 0)}, "must be from 0 to 1"),
        ({"offsets": None}, "0 offsets for 3 tasks"),
        ({"loads": (1, 1)}, "2 loads for 3 periods"),
    ],
)
def test_an_altered_result_is_rejected(change, message):
    report = verify(replace(stagger([2, 2, 3]), **change))
    assert report.valid is False and message in report.message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[]], "no periods"),
        ([[2, 0]], "period at index 1 is 0"),
        ([[2, 2], [1, -1]], "load at index 1"),
        ([[2, 2], [1.5, 1]], "must be an integer"),
        ([[2, 2], [10**18, 1]], "add up to more"),
        ([range(1, 5002)], "5,000 distinct periods"),
        ([kvisits.Instance([2, 2], 3)], "visit counts"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        stagger(*arguments)
