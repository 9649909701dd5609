import math
import random

import numpy as np

from kvisits import plan
from kvisits.periodic.apart import move_apart
from tests import brute


def unevenness(periods, durations, offsets):
    """The variance, over the hyperperiod, of the work done less its steady share."""
    length = math.lcm(*periods)
    busy = np.zeros(length)
    for row in zip(periods, durations, offsets, strict=True):
        busy[list(brute.held_slots(*row, length))] = 1
    return np.cumsum(busy - busy.mean()).var()


def test_offsets_stay_valid_and_never_get_more_bunched_and_held_ones_stay():
    rng, better = random.Random(0), 0
    for _ in range(1500):
        size = rng.randint(2, 6)
        periods = [rng.choice([12, 12, 18, 24, 36, 60]) for _ in range(size)]
        durations, before = (
            [rng.choice([1, 1, 2, 3]) for _ in periods],
            [rng.randrange(own) for own in periods],
        )
        if brute.offsets_valid(periods, durations, before):
            offsets, movable = np.array(before), np.array([rng.random() < 0.8 for _ in periods])
            list(move_apart(np.array(periods), np.array(durations), offsets, movable))
            assert brute.offsets_valid(periods, durations, offsets.tolist())
            assert np.array_equal(offsets[~movable], np.array(before)[~movable])
            gain = unevenness(periods, durations, before) - unevenness(periods, durations, offsets.tolist())
            assert gain > -1e-9
            better += gain > 1e-9
    assert better > 200


def test_with_room_to_spare_tasks_of_one_period_are_evenly_spaced():
    for count, others in (2, []), (3, [600, 630]), (5, [120] * 4), (6, [570, 600, 630]):
        offsets = sorted(plan([60] * count + others).offsets[:count])
        assert set(np.diff(offsets)) == {60 // count}


def test_a_slot_is_halved_only_if_that_spaces_the_most_frequent_tasks_evenly():
    def planned(*slow):
        result = plan(["20 ms"] * 4 + list(slow))
        return 1000 * result.instance.timing.slot, np.diff(sorted(result.offsets[:4])).tolist()

    assert planned("170 ms", "180 ms", "230 ms") == (1, [5, 5, 5])
    assert planned("124 ms")[0] == 2  # it would meet one of them in the end
