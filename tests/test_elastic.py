"""Elastic tasks and exact shares, against their definitions."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from kvisits import InputError, Instance, Schedule, plan, solve, verify
from kvisits.model.shares import Claims
from kvisits.questions import elastic as question
from kvisits.search.cyclic import elastic
from kvisits.values import MAX_VALUE
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(elastic, "WORK", elastic.WORK // 40)
    monkeypatch.setattr(question, "SHARES_WORK", question.SHARES_WORK / 20)


def by_shares(shares, durations=None):
    return Instance([MAX_VALUE] * len(shares), durations=durations, shares=shares)


def variability(cycle, durations):
    gaps = [own for _, own in brute.gaps_of(list(cycle), durations, True)]
    return sum((gap - Fraction(len(cycle), len(own))) ** 2 for own in gaps for gap in own)


def orders(counts, durations):
    """The slots of every order of so many visits."""
    if not any(counts):
        yield []
    for task in (task for task, count in enumerate(counts) if count):
        rest = [count - (own == task) for own, count in enumerate(counts)]
        yield from ([task] * durations[task] + slots for slots in orders(rest, durations))


def held(result):
    slots = list(result.schedule)
    return [Fraction(slots.count(task), len(slots)) for task in range(len(result.instance))]


def fair_shares(instance):
    """Hand out the time in small pieces, each to the first priority's task that has least for its share."""
    piece, rows = 1 / 4000, []
    for task in range(len(instance)):
        share, asked, least, rank = (
            instance.times(key)[task] for key in ("shares", "asked_periods", "min_gaps", "priorities")
        )
        floor = instance.durations[task] / instance.deadlines[task]
        cap = instance.durations[task] / max(asked, least, instance.durations[task]) if share > 0 else floor
        rows.append([floor, cap, share, math.inf if rank < 0 else rank])
    for _ in range(int((1 - sum(row[0] for row in rows)) / piece)):
        if wanting := [row for row in rows if row[0] + piece <= row[1]]:
            min(wanting, key=lambda row: (row[3], row[0] / row[2]))[0] += piece
    return [row[0] for row in rows]


def mixed(rng, longest=3):
    """Plain tasks, and elastic ones with any of a floor, a rate and a minimum gap."""
    size = rng.randint(1, 5)
    durations = [rng.randint(1, rng.choice([1, longest])) for _ in range(size)]
    shares = [rng.choice([None, 1, 2, 5]) for _ in range(size - 1)] + [1]
    deadlines = [rng.choice([rng.randint(3, 24), MAX_VALUE if own else 12]) for own in shares]
    return Instance(
        deadlines,
        durations=durations,
        min_gaps=[rng.choice([0, 0, 0, min(rng.randint(1, 9), own)]) for own in deadlines],
        asked_periods=[own and rng.choice([None, rng.randint(1, 9)]) for own in shares],
        shares=shares,
        priorities=[rng.choice([None, 1, 2]) for _ in shares],
    )


def test_shares_alone_are_exact_in_the_shortest_cycle_and_no_order_is_more_even():
    rng = random.Random(0)
    for _ in range(60):
        size = rng.randint(1, 4)
        counts, durations = ([rng.randint(1, most) for _ in range(size)] for most in (9 // size + 1, 2))
        counts = [count // math.gcd(*counts) for count in counts]
        result = plan(
            by_shares([7 * count * own for count, own in zip(counts, durations, strict=True)], durations)
        )
        assert [list(result.schedule).count(task) // own for task, own in enumerate(durations)] == counts
        assert result.share_error == 0 and -1 not in result.schedule
        rest = orders([counts[0] - 1, *counts[1:]], durations)
        least = min(variability([0] * durations[0] + slots, durations) for slots in rest)
        assert variability(result.schedule, durations) == least


def test_shares_are_never_less_even_than_by_smooth_round_robin():
    rng = random.Random(1)
    for size in 2, 2, 3, 5, 12, 40:
        shares, credits, robin = [1] + [rng.randint(1, 30) for _ in range(size - 1)], np.zeros(size), []
        for _ in range(sum(shares)):
            credits += shares
            robin.append(int(credits.argmax()))
            credits[robin[-1]] -= sum(shares)
        assert variability(plan(by_shares(shares)).schedule, [1] * size) <= variability(robin, [1] * size)


def test_within_a_length_no_counts_are_nearer_the_shares():
    rng = random.Random(2)
    for _ in range(80):
        shares = [rng.randint(1, rng.choice([9, 99])) for _ in range(rng.randint(2, 4))]
        longest = rng.randint(len(shares), 11)

        def error(counts, shares=shares):
            return max(
                abs(Fraction(count) / sum(counts) - Fraction(share, sum(shares)))
                for count, share in zip(counts, shares, strict=True)
            )

        every = (own for own in product(range(1, longest), repeat=len(shares)) if sum(own) <= longest)
        least, length = min((error(own), sum(own)) for own in every)
        result = plan(by_shares(shares), max_length=longest)
        assert (error(held(result)), result.length) == (least, length)
        assert result.share_error == pytest.approx(float(least), abs=1e-12)
    assert plan(by_shares([1, 2, 3]), max_length=2).status == "infeasible"


def test_fair_shares_are_those_of_handing_out_the_time_piece_by_piece():
    rng = random.Random(3)
    for instance in (mixed(rng) for _ in range(60)):
        if (instance.durations / instance.deadlines).sum() <= 1:
            assert Claims.of(instance).fair() == pytest.approx(fair_shares(instance), abs=0.002)


@pytest.mark.parametrize("limit", [{}, {"max_length": 40}, {"length": 24}])
def test_the_floors_give_the_verdict_and_a_plan_keeps_floors_caps_and_its_error(limit):
    rng, planned = random.Random(4), 0
    for instance in (mixed(rng) for _ in range(70)):
        deadlines, durations, gaps = (
            own.tolist() for own in map(instance.times, ("deadlines", "durations", "min_gaps"))
        )
        result = plan(instance, certify=True, workers=1, **limit)
        plain = plan if "length" in limit else solve
        assert result.status == plain(deadlines, durations=durations, min_gaps=gaps, **limit).status
        assert verify(result).valid
        if result.status == "infeasible":
            continue
        planned += 1
        cycle = list(result.schedule)
        assert brute.spaced_valid(deadlines, None, durations, gaps, cycle)
        assert len(cycle) == limit.get("length", len(cycle)) <= limit.get("max_length", math.inf)
        errors = [abs(got - fair) for got, fair in zip(held(result), fair_shares(instance), strict=True)]
        assert result.share_error == pytest.approx(max(np.where(instance.shares > 0, errors, 0)), abs=0.002)
        for task, (_, own) in enumerate(brute.gaps_of(cycle, durations, True)):
            if len(own) > max(1, len(cycle) / max(instance.asked_periods[task], 1)):
                assert min(np.add(own, np.roll(own, 1))) > deadlines[task]
    assert planned > 30


def test_no_idle_slot_is_left_that_a_task_without_a_cap_could_have():
    for periods in [3, 7], [4, 6, 9], [5, 11, 12, 40]:
        result = plan([{"period": own} for own in periods] + [{"share": 1}, {"share": 3}])
        *_, one, three = held(result)
        assert -1 not in result.schedule and three / one == pytest.approx(3, rel=0.15)


def test_priorities_are_served_in_order_and_a_task_that_does_not_fit_leaves_its_time_to_the_next():
    rows = [{"period": 10, "duration": 4}]
    rows += [{"period": 10, "max period": 200, "duration": 3, "priority": rank} for rank in (7, 0, 2)]
    result = plan(rows)
    assert [row["rate"] for row in result.rows] == [0.1, 0.005, 0.1, 0.095] and result.share_error == 0
    assert result.rows[2]["offset"] is not None  # the first priority is not unsettled to suit the second
    rows = [{"period": 10, "min gap": 10, "duration": 3}, {"share": 1, "priority": 1, "duration": 4}]
    first, second = held(plan([*rows, {"share": 1, "priority": 2}]))[1:]
    assert (first, second) == (Fraction(4, 10), Fraction(3, 10))


def test_a_very_slow_task_gets_its_period_in_a_repeat_of_a_short_cycle(monkeypatch):
    monkeypatch.setattr(elastic, "QUICK_ROUND", elastic.QUICK_ROUND // 100)
    rows = [{"period": 40, "duration": 2}, {"period": 20_000, "duration": 5}, {"share": 1, "duration": 2}]
    result = plan([*rows, {"period": 4000, "max period": 40_000, "priority": 0}])
    assert [row["rate"] / row["asked_rate"] for row in result.rows[:2]] == pytest.approx([1, 1], rel=0.1)
    assert result.rows[3]["rate"] == pytest.approx(1 / 4000, rel=0.2) and result.share_error < 0.01


def test_with_room_for_all_each_task_gets_its_rate_and_no_more():
    result = plan([{"period": own, "max period": 100} for own in (4, 8, 16)])
    assert [row["period"] for row in result.rows] == [4, 8, 16] and result.offsets is not None
    result = plan([{"rate": rate, "min rate": "1 Hz"} for rate in ("30 Hz", "7 Hz")], slot="10ms")
    assert [row["rate"] for row in result.rows] == [row["asked_rate"] for row in result.rows] == [30, 7]


def test_the_checker_finds_a_broken_floor_cap_or_share():
    result = plan([{"period": 4}, {"period": 4, "max period": 12}, {"share": 1}, {"share": 1}])
    assert verify(result) and result.share_error == 0 and result.length == 4
    for cycle, fault in [
        ([0, 1, 2, 3] + [0, 2, 2, 3] * 3, "task 1 misses its deadline"),
        ([0, 1, 2, 1, 0, 1, 3, 2], "task 1 is served above its rate"),
        ([0, 1, 2, 3, 0, 1, 2, 2], "from its fair share"),
        ([0, 1, 2, 3, 0, 1, 2, -1], "task 3 is 12.5"),
    ]:
        report = verify(replace(result, schedule=Schedule(cycle), offsets=None))
        assert report.valid is False and fault in report.message
    assert verify(
        replace(result, schedule=Schedule([0, 1, 2, 3, 0, 1, 2, 2]), offsets=None, share_error=0.125)
    )


def test_a_no_says_that_the_floors_do_not_fit_or_leave_no_time():
    assert "at their floors, the density" in plan([{"period": 1, "max period": 2}] * 3).reason
    assert plan([{"period": 2}, {"period": 2}, {"share": 1}]).reason.endswith("no time for task 2")


def test_each_resource_divides_its_own_time():
    rows = [{"period": 10, "max period": 100, "duration": 4, "resource": own} for own in "AAABB"]
    result = plan(rows)
    assert [row["share"] for row in result.rows] == pytest.approx([1 / 3] * 3 + [0.4] * 2)
    result = plan([row | {"resource": None} for row in rows[:4]], resources=2)
    assert [row["period"] for row in result.rows] == [10] * 4


def test_pins_and_kept_offsets_hold_beside_elastic_tasks():
    rng = random.Random(5)
    for _ in range(25):
        rows = [
            {"period": 12, "duration": 3, "fixed offset": rng.choice([0, 11, 23])},
            {"period": rng.choice([12, 36, 24]), "after": 0},
            {"period": 24, "offset": 7},
            {"period": rng.randint(9, 30)},
            {"share": 2},
            {"period": 2, "max period": 40, "offset": 5},
        ]
        result = plan(rows, keep=True)
        assert result.offsets[0] == rows[0]["fixed offset"] and verify(result)
        assert -1 not in result.schedule and result.share_error < 0.05
        assert result.rows[2]["offset"] == 7
    with pytest.raises(InputError, match="task 0 keeps its period"):
        plan([{"period": 4, "max period": 8, "fixed offset": 1}])
