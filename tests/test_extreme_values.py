"""Legal values that strain the kernels' integers, and the limits around them."""

import numpy as np
import pytest

from kvisits import InputError, Instance, plan, solve, stagger
from kvisits._native import Freedom, OverlapAnnealer, QueuedTasks
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MILLISECOND
from kvisits.search import routing
from kvisits.search.sorted_tasks import SortedTasks


def test_a_count_of_running_tasks_does_not_wrap():
    size = 300
    tasks = QueuedTasks(1, [2] * size, [2**56] * size, [0] * size, [0] * size)
    annealer = OverlapAnnealer(tasks, Freedom([0] * size, [2] * size, [[0]] * size), 0)
    annealer.run(MILLISECOND, 0, 0, 0)
    assert annealer.worst() >= 2**62


def test_routing_takes_a_visit_whose_threshold_for_slow_tasks_passes_32_bits():
    duration = 2**31 // routing.SLOW + 1
    tasks = SortedTasks.of(Instance([duration + 1], durations=duration))[0]
    router = routing.router(tasks, duration + 1, np.ones(1, np.int64), np.ones(1, np.bool_), Budget())
    router.open(np.ones(1), 1, 1, routing.reach(tasks), routing.SLOW * routing.reach(tasks))
    assert router.counts().tolist() == [0]


def test_a_range_that_starts_at_the_limit_on_offsets_is_not_cut_to_one_slot():
    result = stagger([{"period": 10**16, "duration": 1, "min offset": 10**15}] * 2, by="overlap")
    assert (result.peak, result.bound) == (1, 1)


def test_too_many_tasks_at_once_are_refused():
    with pytest.raises(InputError, match="run at once"):
        stagger([{"period": "2 s", "duration": f"{2**56} s"}] * 300, by="overlap", slot="1 s")


def test_a_limit_that_leaves_no_slot_gives_unknown():
    assert solve([2**57, 3 * 2**56, 2**56], durations=66_666_666, method="trees").status == "unknown"
    assert plan(Instance([7, 2], shares=[None, 1]), memory_limit=1e-4).status != "infeasible"


@pytest.mark.filterwarnings("error")
def test_waiting_for_a_huge_period_in_a_chain_does_not_wrap():
    period, after = 2**63 - 2, [[], [0], [1]]
    offsets = {"fixed_offsets": [10**15, None, None], "kept_offsets": [None, 0, 0]}
    instance = Instance([period] * 3, min_gaps=period, durations=5, resources=2, after=after, **offsets)
    assert solve(instance, workers=1, time_limit=2).status != "infeasible"
