import math
import random

import numpy as np
import pytest
from kvisits.solve import METHODS

import kvisits
from kvisits import InputError, Instance, solve, verify
from kvisits.reductions import reduce
from tests import brute, cases


@pytest.mark.parametrize("method", ["auto", "search"])
@pytest.mark.parametrize("forever", [True, False])
def test_min_gaps_agree_with_brute_force(forever, method):
    for deadlines, visits, durations, min_gaps, feasible in cases.spaced(forever, 1500):
        result = solve(
            deadlines, visits, durations=durations, min_gaps=min_gaps, method=method, certify=True, workers=1
        )
        assert result.status == ("feasible" if feasible else "infeasible"), result.instance
        assert verify(result).valid
        if feasible:
            assert brute.spaced_valid(deadlines, visits, durations, min_gaps, result.schedule)
            starts = [starts[0] for starts, _ in brute.gaps_of(result.schedule, durations, False)]
            assert result.offsets == (tuple(starts) if min_gaps == deadlines else None)


@pytest.mark.parametrize(("forever", "method"), [(True, "routing"), (False, "routing"), (False, "cycle")])
def test_the_heuristics_find_only_what_exists(forever, method):
    found = wanted = 0
    for deadlines, visits, durations, min_gaps, feasible in cases.spaced(forever, 1500)[:200]:
        instance = Instance(deadlines, visits, durations=durations, min_gaps=min_gaps)
        if instance.spaced:
            result = solve(
                instance, method=method, time_limit=1 if feasible and method == "routing" else 0.01
            )
            if result.status == "feasible":
                assert brute.spaced_valid(deadlines, visits, durations, min_gaps, result.schedule)
            assert result.status != ("infeasible" if feasible else "feasible")
            found, wanted = found + (result.status == "feasible"), wanted + feasible
    assert found >= (0.9 * wanted if method == "routing" else 1)


def test_the_shortest_cycle_and_none_that_short_agree_with_brute_force():
    for deadlines, _, durations, min_gaps, feasible in cases.spaced(True, 1500)[:150]:
        instance = Instance(deadlines, durations=durations, min_gaps=min_gaps)
        fits = (n for n in range(1, 11) if any(brute.spaced_cycles(deadlines, durations, min_gaps, n)))
        shortest = next(fits, None) if feasible else None
        result = solve(instance, max_length=10, shortest=True, workers=1)
        assert (result.length, result.status) == (shortest, "feasible" if shortest else "infeasible"), (
            instance
        )
        assert result.any_length == ("feasible" if feasible else "infeasible")
        assert result.proved_shortest == bool(shortest)


def test_a_method_for_plain_deadlines_is_refused_by_name():
    for visits in None, 2, 3:
        for method in set(METHODS) - {"auto", "search", "routing", "cycle"}:
            with pytest.raises(InputError, match=f"{method} does not apply: it (does not|needs exact)"):
                solve([4, 6], visits, min_gaps=[3, 5], method=method)


def test_min_gaps_that_never_bind_leave_the_plain_methods():
    result = solve([2, 4, 4], 2, min_gaps=[1, 0, 1], method="sorted")
    assert result.schedule == solve([2, 4, 4], 2, method="sorted").schedule


@pytest.mark.parametrize("visits", [None, 1, 3, 1000])
def test_a_huge_deadline_beside_min_gaps_costs_nothing(visits):
    deadlines, min_gaps = [3, 2**63 - 1, 7], [3, 2, 5]
    result = solve(deadlines, visits, min_gaps=min_gaps)
    assert len(result.schedule) <= 8 * (visits or 10)
    assert brute.spaced_valid(deadlines, visits, [1, 1, 1], min_gaps, result.schedule)


@pytest.mark.parametrize("visits", [None, 9])
def test_a_few_tasks_refute_the_rest_whatever_their_deadlines(visits):
    result = solve([10**18, 2, 5], visits, min_gaps=[4, 2, 5], certify=True)
    assert (result.status, sorted(result.certificate["tasks"])) == ("infeasible", [1, 2])
    assert verify(result).valid


def test_spaced_tasks_that_never_leave_room_for_a_long_visit():
    spared = 0
    for deadlines, _, durations, min_gaps, feasible in cases.spaced(True, 1500)[:400]:
        if feasible and len(deadlines) <= 3 and math.prod(deadlines) < 300:
            more = {"durations": [*durations, 2], "min_gaps": [*min_gaps, 0]}
            result = solve([*deadlines, 10**15], **more, certify=True, workers=1)
            assert verify(result).valid
            if result.status == "infeasible":
                assert not brute.spaced_feasible([*deadlines, 24], None, **more)
                spared += result.certificate["kind"] == "windows" and "spare" in result.certificate
    assert spared


@pytest.mark.parametrize("visits", [None, 40])
def test_windows_cut_from_a_hidden_cycle_are_scheduled(visits):
    rng = random.Random(1)
    counts = [rng.randint(2, 9) for _ in range(25)]
    events = [
        ((turn + phase) / count, task)
        for task, count in enumerate(counts)
        for phase in [rng.random()]
        for turn in range(count)
    ]
    hidden = [task for _, task in sorted(events + [(rng.random(), -1) for _ in range(25)])]
    gaps = [gaps for _, gaps in brute.gaps_of(hidden, [1] * 25, True)]
    deadlines, min_gaps = list(map(max, gaps)), list(map(min, gaps))
    result = solve(deadlines, visits, min_gaps=min_gaps, workers=1)
    assert brute.spaced_valid(deadlines, visits, [1] * 25, min_gaps, result.schedule)
    assert result.schedule == solve(deadlines, visits, min_gaps=min_gaps, workers=1).schedule


def test_what_needs_plain_deadlines_says_so():
    instance = Instance([4, 4], 2, min_gaps=3)
    for call in (
        lambda: kvisits.count_schedules(instance),
        lambda: kvisits.first_visits(instance, [0, 1, -1], 2),
        lambda: kvisits.cut_cycle(instance, [0, 1, 0, 1]),
        lambda: reduce(instance, "position-matching"),
    ):
        with pytest.raises(InputError, match="minimum gaps"):
            call()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"min_gaps": [5, 1]}, "task 0 has its minimum gap, 5, above its deadline, 4"),
        ({"min_gaps": [1]}, "1 minimum gaps for 2 deadlines"),
        ({"min_gaps": -1}, "the minimum gap is -1"),
        ({"min_gaps": np.array([1.5, 2])}, "minimum gap at index 0"),
        ({"min_gaps": 2, "periods": [1, 4]}, "the period of task 0 must lie between"),
        ({"periods": 3}, "give min_gaps as well"),
        ({"min_gaps": [4, 10**9], "visits": 2}, "more than the limit of 200,000,000 slots"),
    ],
)
def test_bad_min_gaps_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance([4, 10**9], **arguments)
