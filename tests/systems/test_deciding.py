"""Systems against brute force: the verdicts, each method alone, the kept offsets and the fewest resources."""

import random
from functools import cache

import pytest

from kvisits import Instance, Status, explain, plan, solve, stagger, verify
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MILLISECOND, finish, limited
from kvisits.questions.solve import checked, decide
from kvisits.search.cyclic.lengths import Shortened
from kvisits.systems.methods import TABLE
from kvisits.systems.system import System
from tests.systems import reference

KINDS = {
    "exact": (True, True),
    "varying": (False, True),
    "choices": (False, False),
    "exact choices": (True, False),
}


@cache
def labelled(kind, count):
    """Systems that their load alone does not refute, each with its verdict."""
    source, found = random.Random(kind), []
    while len(found) < count:
        system = reference.draw(source, *KINDS[kind])
        load = sum(map(int.__truediv__, system["durations"], system["deadlines"]))
        if load <= len({own for cell in system["resources"] for own in cell}):
            found.append((system, reference.feasible(system)))
    return found


@pytest.mark.parametrize(
    ("kind", "count"), [("exact", 1200), ("varying", 500), ("choices", 250), ("exact choices", 150)]
)
def test_small_systems_are_decided_as_brute_force_does(kind, count):
    for turn, (system, feasible) in enumerate(labelled(kind, count)):
        result = (plan if turn % 4 == 0 else solve)(Instance(**system), workers=1)
        assert result.status == ("feasible" if feasible else "infeasible"), system
        assert reference.valid(system, result) if feasible else verify(result).valid is not False, system
    assert 0.15 < sum(feasible for _, feasible in labelled(kind, count)) / count < 0.95


@pytest.mark.parametrize("row", [row for row in TABLE.rows if row.start], ids=lambda row: row.label)
def test_each_method_alone_is_right(row):
    answered = 0
    for system, feasible in (case for kind in KINDS for case in labelled(kind, 60)):
        if row.label in ("splitting", "trees"):
            system = reference.draw(random.Random(str(system)), False, False)
            size = len(system["deadlines"])
            system |= {"durations": [1] * size, "min_gaps": [0] * size, "resources": [["A", "B"]] * size}
            feasible = reference.feasible(system)
        own, budget = System(Instance(**system), decide), Budget()
        if own.features <= row.supports and row.needs.holds(own):
            started = row.start(own, budget)
            search = row.trusted(started[0] if isinstance(started, list) else started)
            answer = finish(limited(search, 10 * MILLISECOND), budget)
            if answer is not None:
                answered += 1
                assert (answer.status == Status.FEASIBLE) == feasible, system
                result = checked(own.instance, Shortened(answer, answer.status, None), budget)
                assert not feasible or reference.valid(system, result), system
    assert answered >= 4


def test_a_no_is_about_tasks_that_fail_by_themselves():
    for system, feasible in labelled("exact", 150):
        if not feasible:
            found = explain(Instance(**system), workers=1)
            assert found.conflict_minimal and not reference.feasible(only(system, found.conflict))
            for task in found.conflict if len(found.conflict) > 1 else ():
                assert reference.feasible(only(system, [own for own in found.conflict if own != task]))


def only(system, tasks):
    part = {key: [own[task] for task in tasks] for key, own in system.items()}
    return part | {
        "after": [[tasks.index(own) for own in before if own in tasks] for before in part["after"]]
    }


def test_the_fewest_kept_offsets_move():
    source, moved = random.Random(1), 0
    for system, feasible in labelled("exact", 400):
        kept = [source.choice([None, *range(period)]) for period in system["deadlines"]]
        if feasible and any(kept):
            result = plan(Instance(**system, kept_offsets=kept), workers=1)
            assert reference.valid(system, result) and len(result.moved) == reference.feasible(
                system, kept
            ), (system, kept)
            moved += bool(result.moved)
    assert moved > 50


def test_keeping_a_table_never_makes_its_tasks_infeasible():
    for system, feasible in labelled("varying", 200):
        old = plan(Instance(**system), workers=1) if feasible else None
        if old and any(own["offset"] is not None for own in old.rows):
            assert reference.valid(system, plan(Instance(**system), keep=old, workers=1)), system


def test_the_fewest_resources_are_found_and_bounded():
    source = random.Random(2)
    for turn in range(60):
        system = reference.draw(source, exact=turn % 2, tied=turn % 3 == 0)
        size = len(system["deadlines"])
        counts = (
            count
            for count in range(1, 5)
            if reference.feasible(system | {"resources": ["0123"[:count]] * size})
        )
        if fewest := next(counts, None):
            result = solve(Instance(**system | {"resources": None}), resources="min", workers=1)
            assert len(set(result.resources)) == result.resource_bound == fewest


def test_a_plan_puts_a_chain_back_to_back_where_there_is_room():
    source = random.Random(3)
    for _ in range(40):
        rows = [
            {"name": f"t{i}", "period": source.choice([100, 200, 400]), "duration": source.randint(1, 9)}
            for i in range(15)
        ]
        for task in 3, 4, 5, 9, 10:
            rows[task] |= {"after": f"t{task - 1}", "period": rows[task - 1]["period"]}
        found = plan(rows, resources=source.randint(1, 2)).rows
        for first, last in (2, 5), (8, 10):
            assert found[last]["latency"] == sum(row["duration"] for row in rows[first : last + 1])


def test_staggering_keeps_resources_and_ranges_at_the_least_peak():
    source, least = random.Random(4), 0
    for _ in range(150):
        system = reference.draw(source, chains=False)
        loads = [source.randint(1, 4) for _ in system["deadlines"]]
        result = stagger(Instance(**system), loads, workers=1)
        best = reference.least_peak(system, loads)
        assert verify(result) and result.bound <= best == result.peak, system
        assert all(reference.in_place(system, task, result.offsets) for task in range(len(loads)))
        least += result.bound == best
    assert least > 110


def test_a_small_cause_is_found_in_a_large_system():
    rows = [
        {"name": f"t{i}", "period": 1000 * (1 + i % 4), "duration": 3, "resource": f"r{i % 3}|r3"}
        for i in range(300)
    ]
    rows[7] |= {"fixed offset": 10, "resource": "r1"}
    rows[150] |= {"min offset": 1008, "max offset": 1012, "resource": "r1"}
    result = solve(rows)
    assert result.certificate["tasks"] == [7, 150] and verify(result)
    assert result.reason.split("; ") == [
        "t7 and t150 cannot be placed on r1: t7 takes 3 every 4000 and starts at 10",
        "t150 takes 3 every 3000 and starts from 1008 to 1012",
    ]


@pytest.mark.parametrize(("count", "size"), [(3, 9), (4, 26), (5, 74)])
def test_plain_deadlines_fill_several_channels(count, size):
    result = plan(range(1, size + 1), resources=count)
    assert verify(result) and len(set(result.resources)) == count
