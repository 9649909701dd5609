import random
from dataclasses import replace

import numpy as np
import pytest

from kvisits import InputError, Instance, Result, Status, first_visits, solve, stagger, verify
from kvisits.check import first_fault, longest_gaps, schedule
from kvisits.model import Schedule, Staggered
from tests import brute, cases


@pytest.mark.parametrize("chunk", [3, schedule.CHUNK])
@pytest.mark.parametrize("kind", cases.KINDS)
def test_the_checker_agrees_with_the_definition_on_altered_schedules(kind, chunk, monkeypatch):
    monkeypatch.setattr(schedule, "CHUNK", chunk)
    rng = random.Random(1)
    for deadlines, visits, durations, _ in [case for case in cases.labelled(kind) if case[3]][:20]:
        instance = Instance(deadlines, visits, durations=durations)
        original = solve(instance).schedule.tolist()
        for _ in range(12):
            slots, i, j = original.copy(), rng.randrange(len(original)), rng.randrange(len(original))
            match rng.randrange(4):
                case 0:
                    slots[i], slots[j] = slots[j], slots[i]
                case 1:
                    slots[i] = rng.randint(-2, len(deadlines))
                case 2:
                    slots.insert(i, rng.randint(-1, len(deadlines) - 1))
                case 3:
                    del slots[i:j]
            assert (first_fault(instance, slots) is None) == brute.valid(deadlines, visits, slots, durations)


@pytest.mark.parametrize(
    ("instance", "slots", "slot", "task"),
    [
        (Instance([5, 2], 2), [0, 0, 1, 1], 2, 1),
        (Instance([3, 2], [2, 3]), [0, 1, 1, 1, 0], 4, 0),
        (Instance([2, 4]), [1, 0, -1], 1, 0),
        (Instance([2, 4]), [0, 0], 4, 1),
        (Instance([2, 4]), [], 2, 0),
        (Instance([9, 9], 1), [0, 0, 1], 2, 0),
        (Instance([9, 9], 1), [0, -1, 1], 2, None),
        (Instance([9, 9], durations=[2, 1]), [0, 0, 0, 1], 3, 0),
    ],
)
def test_a_fault_names_the_first_slot_and_its_task(instance, slots, slot, task):
    fault = first_fault(instance, slots)
    assert (fault.slot, fault.task) == (slot, task)


def test_longest_gaps_wrap_around_a_cycle_only():
    assert longest_gaps(Instance([9, 9]), [0, 0, 1, -1]).tolist() == [3, 4]
    assert longest_gaps(Instance([9, 9], [2, 1]), [0, 0, 1]).tolist() == [1, 3]
    assert longest_gaps(Instance([9, 9], durations=[2, 1]), [0, 0, 0, 0, 1]).tolist() == [3, 5]


@pytest.mark.parametrize(
    "slots",
    [
        [0.9, 1.9],
        [0.0, 1.0],
        [False, True],
        [0, True],
        ["0", "1"],
        "01",
        [[0, 1]],
        [0, 1, None],
        [0, 1, 2**64 - 1],
        np.array([0.9, 1.9]),
        np.array([False, True]),
        np.array([[0, 1]]),
        np.array([0, 1, 2**64 - 1], np.uint64),
    ],
    ids=repr,
)
def test_nothing_is_rounded_into_a_schedule(slots):
    assert verify(Result(Instance([3, 3]), Status.FEASIBLE, "given", slots)).valid is False
    for call in Schedule, lambda cycle: first_visits([3, 3], cycle, 2):
        with pytest.raises(InputError):
            call(slots)


@pytest.mark.parametrize("slots", [[0, 1], (0, 1), range(2), [np.int8(0), 1], np.array([0, 1], np.uint64)])
def test_integers_of_any_type_make_a_schedule(slots):
    assert verify(Result(Instance([3, 3]), Status.FEASIBLE, "given", slots)).valid


@pytest.mark.parametrize(
    "offsets", [(0, 1.0), (0, 1.5), (False, True), (0, "1"), (0, -1), (0, 2), (0, 2**64 + 1)]
)
def test_offsets_are_integers_below_their_periods(offsets):
    instance = Instance([2, 2], min_gaps=2)
    for result in (
        Result(instance, Status.FEASIBLE, "given"),
        Staggered(instance, Status.FEASIBLE, "given", loads=(1, 1), peak=1),
    ):
        assert verify(replace(result, offsets=np.array([0, 1]))).valid
        assert verify(replace(result, offsets=offsets)).valid is False


@pytest.mark.parametrize("claim", [{"peak": True}, {"peak": 1.0}, {"bound": 0.5}, {"loads": (1.5, 1)}])
def test_a_peak_is_an_integer(claim):
    assert verify(replace(stagger([2, 2]), **claim)).valid is False


@pytest.mark.parametrize("tasks", [[0.9], [True, False], [2]])
def test_a_subset_takes_only_indices(tasks):
    with pytest.raises(InputError):
        Instance([2, 3]).subset(tasks)
