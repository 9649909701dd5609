import math
import random

import numpy as np
import pytest

from kvisits import InputError, Instance, plan, verify
from kvisits.generate import generate
from kvisits.search.cyclic import rates
from tests import brute, cases


def service(result):
    """Each task's visits over those it needs, and all busy slots over the density."""
    instance, slots = result.instance, np.asarray(result.schedule)
    shares = np.bincount(slots[slots >= 0]) / len(slots)
    needed = instance.durations / instance.periods
    return shares / needed, shares.sum() / needed.sum()


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(rates, "WORK", rates.WORK // 200)


@pytest.mark.usefixtures("briefly")
def test_a_plan_exists_exactly_when_a_cycle_does_and_has_exact_periods_if_it_can():
    for index, (deadlines, _, durations, min_gaps, feasible) in enumerate(cases.spaced(True, 400)):
        if index % 2:
            min_gaps, feasible = None, feasible or brute.forever(deadlines, durations)
        result = plan(deadlines, durations=durations, min_gaps=min_gaps, certify=True, workers=1)
        assert (result.status, verify(result).valid) == ("feasible" if feasible else "infeasible", True)
        if feasible:
            assert brute.spaced_valid(deadlines, None, durations, min_gaps or durations, result.schedule)
            assert (result.offsets is not None) == brute.offsets_exist(deadlines, durations)
            assert result.reason.startswith("exact periods are impossible: ") == (result.offsets is None)
            assert result.offsets is None or brute.offsets_valid(deadlines, durations, result.offsets)


def test_within_a_length_no_cycle_is_much_better_than_the_plan():
    for deadlines in [2, 3], [3, 5], [3, 4, 7], [4, 5, 9], [2, 5, 9]:
        ones = [1] * len(deadlines)

        def cost(slots, deadlines=deadlines):
            excess = [slots.count(task) * d / len(slots) - 1 for task, d in enumerate(deadlines)]
            busy = sum(e / d for e, d in zip(excess, deadlines, strict=True)) / sum(1 / d for d in deadlines)
            return max(excess) + rates.BUSY_WEIGHT * busy + rates.LENGTH_WEIGHT * math.log2(len(slots))

        best = min(
            cost(slots) for n in range(2, 10) for slots in brute.spaced_cycles(deadlines, ones, ones, n)
        )
        assert cost(list(plan(deadlines, max_length=9).schedule)) <= best + rates.MIN_GAIN


@pytest.mark.parametrize(("size", "longest", "load"), [(8, 1, 0.3), (25, 4, 0.55), (50, 1, 0.75)])
def test_little_of_the_room_is_wasted(size, longest, load):
    rng = np.random.default_rng(size)
    profile, durations = 30 ** rng.random(size), rng.integers(1, longest + 1, size)
    deadlines = np.ceil(profile * (durations / profile).sum() / load).astype(int)
    result = plan(deadlines, durations=durations, workers=1)
    each, busy = service(result)
    assert each.min() >= 1 - 1e-9 and each.max() < 1.08 and busy < 1.035
    assert len(result.schedule) <= 40 * deadlines.max()
    assert result.schedule == plan(deadlines, durations=durations, workers=1).schedule


def test_an_hourly_task_among_quick_ones_is_served_hourly():
    each, busy = service(plan([9, 13, 21, 7200, 72_000]))
    assert each.max() < 1.05 and busy < 1.02


def test_a_large_table():
    each, busy = service(plan(generate("density", 2000, density=0.7, spread=20)))
    assert each.max() < 1.08 and busy < 1.02


def test_a_length_limit_trades_visits_for_size():
    free, short = plan([11, 17, 37, 114]), plan([11, 17, 37, 114], max_length=35)
    assert len(short.schedule) <= 35 < len(free.schedule) and service(short)[1] > service(free)[1]
    assert plan([11, 17, 37, 114], max_length=3).any_length == "feasible"
    limited = plan([4, 6, 600], max_length=100)
    assert (limited.offsets, limited.reason) == (None, "exact periods do not repeat within 100 slots")


def test_a_plan_aims_at_the_periods_and_not_at_the_ends_of_their_windows():
    exact = plan(Instance([11, 22], min_gaps=[9, 18], periods=[10, 20]))
    assert len(exact.schedule) == 20 and exact.offsets is not None
    near = plan(Instance([12, 15, 19], min_gaps=[10, 11, 15], periods=[11, 13, 17]))
    assert near.offsets is None and abs(service(near)[0] - 1).max() < 0.03


def test_periods_that_overload_give_way_to_their_deadlines():
    result = plan(Instance([3, 3, 4], min_gaps=1, periods=[2, 2, 3]))
    assert result.status == "feasible" and "the density is 4/3" in result.reason


def test_where_routing_fails_the_known_cycle_is_thinned(monkeypatch):
    def fail(*_):
        yield 0

    monkeypatch.setattr(rates.Rates, "_attempt", fail)
    monkeypatch.setattr(rates, "WORK", -1)
    each, _ = service(plan([5, 7, 1001]))
    assert each[2] < 1.1


def test_a_plan_cut_short_is_still_valid():
    rng = random.Random(0)
    result = plan([rng.randint(150, 3000) for _ in range(300)], time_limit=0.2)
    assert result.status == "unknown" or verify(result).valid


def test_finite_tasks_with_windows_keep_their_periods_if_they_can():
    result = plan(Instance([12, 24, 42], 3, min_gaps=[8, 16, 28], periods=[10, 20, 35]))
    for task, period in enumerate([10, 20, 35]):
        starts = np.flatnonzero(np.asarray(result.schedule) == task)
        assert starts.tolist() == [result.offsets[task] + period * visit for visit in range(3)]
    crowded = plan(Instance([3, 4], 6, min_gaps=[2, 2], periods=[2, 3]))
    assert (crowded.status, crowded.offsets) == ("feasible", None)


def test_moved_periods_stay_inside_their_windows_and_never_meet():
    rng = random.Random(0)
    for _ in range(20):
        periods = [rng.randint(60, 3000) for _ in range(rng.randint(2, 12))] + [rng.randint(10**8, 10**12)]
        lows, highs = [p - p // 8 for p in periods], [p + p // 8 for p in periods]
        durations = [rng.randint(1, 2) for _ in periods]
        result = plan(Instance(highs, durations=durations, min_gaps=lows, periods=periods), workers=1)
        moved = result.instance.periods.tolist()
        assert all(low <= period <= high for low, period, high in zip(lows, moved, highs, strict=True))
        assert brute.apart(moved, durations, result.offsets)


def test_finite_tasks_keep_their_counts():
    assert plan(Instance([4, 4], 2, min_gaps=4)).schedule.count(-1) == 2
    with pytest.raises(InputError, match="only to perpetual"):
        plan(Instance([4, 4], 2), max_length=4)
