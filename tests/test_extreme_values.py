"""Legal values that strain the kernels' integers."""

import numpy as np

from kvisits import Instance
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
