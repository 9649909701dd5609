import random

import pytest

from kvisits import Instance, solve
from kvisits.check import first_fault, schedule, worst_gaps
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


def test_worst_gaps_wrap_around_a_cycle_only():
    assert worst_gaps(Instance([9, 9]), [0, 0, 1, -1]).tolist() == [3, 4]
    assert worst_gaps(Instance([9, 9], [2, 1]), [0, 0, 1]).tolist() == [1, 3]
    assert worst_gaps(Instance([9, 9], durations=[2, 1]), [0, 0, 0, 0, 1]).tolist() == [3, 5]
