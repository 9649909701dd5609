import random
from dataclasses import replace

import pytest

from kvisits import InputError, Schedule, plan, verify
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")


def small(rng):
    size = rng.randint(1, 3)
    durations = [rng.choice(rng.choice([[1], [1, 2], [2, 3]])) for _ in range(size)]
    deadlines = [rng.randint(own + size - 1, 10) for own in durations]
    gaps = [rng.choice([0, rng.randint(0, own)]) for own in deadlines] if rng.random() < 0.4 else None
    return deadlines, durations, gaps, rng.randint(1, 10)


def test_verdicts_and_fewest_busy_slots_are_those_of_brute_force():
    rng, rings = random.Random(0), set()
    for deadlines, durations, gaps, length in (small(rng) for _ in range(400)):
        cycles = brute.spaced_cycles(deadlines, durations, gaps or durations, length)
        fewest = min((length - cycle.count(-1) for cycle in cycles), default=None)
        result = plan(deadlines, durations=durations, min_gaps=gaps, length=length, certify=True, workers=1)
        assert (result.status, verify(result).valid) == ("feasible" if fewest else "infeasible", True)
        if fewest:
            cycle = list(result.schedule)
            assert brute.spaced_valid(deadlines, None, durations, gaps or durations, cycle)
            assert (len(cycle), length - cycle.count(-1), result.busy_bound) == (length, fewest, fewest)
        elif "rings" in result.certificate:
            rings.add(len(result.certificate["rings"]))
    assert rings >= {0, 1}


def test_a_no_holds_only_for_its_length_and_with_all_its_rings():
    result = plan([4, 9, 9], durations=[2, 2, 3], length=16, certify=True)
    assert result.status == "infeasible" and verify(result)
    result = plan([2, 3, 12], length=12, certify=True)
    assert verify(result) and len(result.certificate["rings"]) == 1
    assert verify(replace(result, certificate=result.certificate | {"rings": []})).valid is False
    short = plan([2, 3], length=3)
    assert short.status == "feasible" and plan([2, 4, 4], length=5).status == "infeasible"
    no = plan([2, 4, 4], length=5)
    assert [verify(replace(no, fixed_length=own)).valid for own in (5, 8, None)] == [True, False, False]


def test_the_checker_holds_a_cycle_to_its_length_and_bound():
    result = plan([2, 4], length=8)
    assert "no cycle of that length has fewer busy slots" in verify(result).message
    assert verify(replace(result, schedule=Schedule(list(result.schedule)[:4]))).valid is False
    assert verify(replace(result, busy_bound=7)).valid is False


def test_a_tolerance_aims_at_the_periods_and_a_time_chooses_its_slot():
    result = plan([10, 15], tolerance="40%", length=60)
    assert [list(result.schedule).count(task) for task in (0, 1)] == [6, 4] and result.busy_bound is None
    result = plan(["20 ms", "50 ms"], length="125 ms")
    assert result.length * result.instance.timing.slot * 1000 == 125


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 0}, "--length: '0' must be at least 1"),
        ({"length": 10**9}, "the length is too large"),
        ({"length": "1 s"}, "needs the length of a slot"),
        ({"length": "5 ms", "slot": "2 ms"}, "no whole number of slots of 2 ms"),
        ({"length": 8, "max_length": 8}, "not both"),
        ({"length": 8, "visits": 2}, "only to perpetual"),
        ({"length": 8, "resources": 2}, "takes no column 'resource'"),
    ],
)
def test_bad_lengths(options, message):
    with pytest.raises(InputError, match=message):
        plan([2, 4], **options)
