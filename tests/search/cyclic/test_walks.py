"""Walks that share their dead states, restart and mend their paths keep the verdicts of brute force."""

import random
from dataclasses import replace

import numpy as np
import pytest

from kvisits import Instance, solve, verify
from kvisits._native import Outcome
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import SECOND, finish
from kvisits.generate import generate
from kvisits.search import states
from kvisits.search.cyclic import walks
from kvisits.search.cyclic.annealing import repaired
from kvisits.search.sorted_tasks import SortedTasks
from tests import brute, cases


def slots_of(tasks, served):
    return np.repeat(served, tasks.durations[served]).tolist()


def decided_by_restless_walks(tasks, rng):
    """Three walks take a step or two in turn, and restart often, until one has a verdict."""
    budget, random_orders = Budget(certify=True), np.random.default_rng(0)
    first = states.start(tasks, budget, shards=4)
    searches = [first, first.fork(), first.fork()]
    while (outcome := (search := rng.choice(searches)).run(rng.choice([1, 300, 3000]))) == Outcome.RUNNING:
        if search is not first and rng.random() < 0.1:
            walks._restart(tasks, search, random_orders)
    return finish(states.verdict(tasks, search, outcome, budget), budget)


@pytest.mark.parametrize("kind", ["forever", "forever-durations"])
def test_restarts_and_shared_states_change_no_verdict(kind):
    rng = random.Random(kind)
    for deadlines, _, durations, feasible in cases.labelled(kind):
        tasks = SortedTasks.of(Instance(deadlines, durations=durations))[0]
        answer = decided_by_restless_walks(tasks, rng)
        assert (answer.solution is not None) == feasible, tasks
        if feasible:
            assert brute.valid(tasks.deadlines, None, slots_of(tasks, answer.solution), tasks.durations)
        else:
            assert verify(
                replace(solve(deadlines, durations=durations), certificate=answer.certificate)
            ).valid


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_walks_in_threads_leave_one_proof(workers):
    result = solve([4, 6, 8, 9, 11, 14, 17, 19, 23], method="search", certify=True, workers=workers)
    assert result.certificate["kind"] == "nogoods" and verify(result).valid


def test_a_long_walk_is_closed_to_a_cycle():
    tasks, budget = SortedTasks.of(generate("density", 28, density=0.88, spread=8))[0], Budget()
    search = states.start(tasks, budget)
    while search.deepest() < 1500:
        assert search.run(100_000) == Outcome.RUNNING
    cycle = finish(walks._closed(tasks, search, SECOND, budget), budget)
    assert brute.valid(tasks.deadlines, None, cycle.tolist())


def test_a_repair_with_long_visits_ends_only_on_a_valid_cycle():
    rng, budget, found = random.Random(0), Budget(), []
    for _ in range(150):
        durations = [rng.randint(8, 60) for _ in range(rng.randint(2, 6))]
        shares = [rng.uniform(1, 4) for _ in durations]
        scale = sum(map(np.divide, durations, shares)) / rng.uniform(0.6, 0.95)
        tasks = SortedTasks.of(Instance([round(share * scale) for share in shares], durations=durations))[0]
        start = [*range(len(tasks)), *rng.choices(range(len(tasks)), k=rng.randint(0, 20))]
        cycle = finish(repaired(tasks, np.array(start), 2_000_000, budget, 0), budget)
        found.append(cycle is not None)
        assert cycle is None or brute.valid(tasks.deadlines, None, slots_of(tasks, cycle), tasks.durations)
    assert 30 < sum(found) < 140


@pytest.mark.parametrize("method", ["search", "annealing"])
def test_a_serial_link_is_scheduled_in_whole_frames(method):
    link = generate("link", 12, density=0.8, seed=1)
    result = solve(link, method=method, workers=1)
    assert brute.valid(link.deadlines, None, result.schedule, link.durations)


def test_long_visits_keep_the_verdict_of_the_short_ones_that_they_stretch():
    """A multiple keeps its verdict if eased when feasible, or else tightened. Neither has a divisor."""
    rng = random.Random(0)
    for deadlines, _, durations, feasible in cases.labelled("forever-durations"):
        sign = 1 if feasible else -1
        long = Instance(
            [200 * deadline + sign * rng.randint(0, 9) for deadline in deadlines],
            durations=[200 * duration - sign * rng.randint(0, 9) for duration in durations],
        )
        result = solve(long, method="search", certify=True, workers=1)
        assert (result.status == "feasible") == feasible and verify(result).valid, long
