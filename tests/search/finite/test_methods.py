import numpy as np
import pytest

from kvisits import Instance, solve, verify
from kvisits._native import BeamSearch, Outcome
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import SECOND, finish, limited
from kvisits.generate import generate
from kvisits.matching.methods import two_visit_bound
from kvisits.model import Result
from kvisits.search.finite import methods as finite
from kvisits.search.finite.merging import merged_search
from kvisits.search.finite.prices import PriceTable
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import state_search
from tests import brute, cases


def passes(instance, answer):
    return verify(Result(instance, answer.status, answer.method, certificate=answer.certificate)).valid


@pytest.mark.parametrize("kind", ["three", "mixed", "many", "finite-durations"])
def test_prices_never_prune_a_schedule_and_the_beam_finds_one(kind):
    for deadlines, visits, durations, feasible in cases.labelled(kind):
        instance, budget = Instance(deadlines, visits, durations=durations), Budget.start(60, certify=True)
        market = PriceTable(SortedTasks.of(instance)[0])
        assert finish(market.pricing(), budget) is None or not feasible
        answer = finish(state_search(market.tasks, budget, market.whole_prices()), budget)
        assert answer.status == ("feasible" if feasible else "infeasible")
        assert feasible or passes(instance, answer)
        assert not feasible or solve(instance, method="beam").status == "feasible"


@pytest.mark.parametrize("kind", ["three", "mixed", "finite-durations"])
def test_a_quota_gives_only_schedules_and_loses_none_once_it_is_large(kind):
    for deadlines, visits, durations, feasible in cases.labelled(kind):
        instance = Instance(deadlines, visits, durations=durations)
        tasks, order = SortedTasks.of(instance)
        beam = BeamSearch(tasks.native(), np.zeros(tasks.length))
        for quota in (1, 10_000):
            beam.restart(10_000, tasks.length, 0.3, 0, quota)
            if found := beam.run(SECOND) == Outcome.FOUND:
                served = order[beam.solution()]
                slots = served.repeat(instance.durations[served]).tolist()
                assert brute.valid(deadlines, visits, slots, durations)
        assert found == feasible or beam.crowded()


@pytest.mark.parametrize("counts", [(0, 16, 7, 17), (0, 22, 9, 23), (2, 12, 9, 17)])
def test_nearly_equal_deadlines_with_no_slot_to_waste(counts):
    deadlines = np.repeat(sum(counts) + np.arange(-2, 2), counts).tolist()
    market = PriceTable(SortedTasks.of(Instance(deadlines, 3))[0])
    assert finish(market.pricing(), Budget()) is None
    answer = finish(limited(market.beam(Budget()), SECOND), Budget())
    assert brute.valid(deadlines, 3, answer.solution.tolist())


@pytest.mark.parametrize(("tasks", "visits"), [(100, 3), (70, 8), (3000, 3)])
def test_planted_instances_past_any_machine_word(tasks, visits):
    instance = generate("planted", tasks, visits=visits)
    assert brute.valid(instance.deadlines, visits, solve(instance).schedule)


@pytest.mark.parametrize("scale", [100, 20_000])
def test_wide_cells(scale):
    """Stretching durations and deadlines alike changes nothing but the width of the numbers."""
    for deadlines, visits, _, feasible in cases.labelled("mixed")[:12]:
        result = solve([scale * d for d in deadlines], visits, durations=scale, method="search", certify=True)
        assert result.status == ("feasible" if feasible else "infeasible")
        assert verify(result).valid


def test_many_visits_come_from_a_cycle():
    deadlines = generate("density", 30, density=0.83).deadlines
    result = solve(deadlines, 10_000)
    assert (result.method, len(result.schedule)) == ("cycle", 300_000)


def test_fewer_visits_refute():
    instance, budget = Instance([4, 5, 5, 5, 10], 1000), Budget(certify=True)
    answer = finish(finite._fewer_visits(SortedTasks.of(instance)[0], budget), budget)
    assert (answer.certificate["visits"], passes(instance, answer)) == (6, True)
    instance = Instance(generate("boundary", 100, visits=2, feasible=False).deadlines, 50)
    answer = finish(two_visit_bound(instance, budget), budget)
    assert (answer.certificate["visits"], passes(instance, answer)) == (2, True)


def test_a_perpetual_no_is_not_a_finite_no():
    assert solve([2, 3, 400], 200).status == "feasible"
    assert solve([2, 3, 40], 200).status == "infeasible"


@pytest.mark.parametrize("kind", ["three", "mixed", "many", "finite-durations"])
def test_merged_states_refute_only_what_has_no_schedule(kind):
    refuted = 0
    for deadlines, visits, durations, feasible in cases.labelled(kind):
        tasks = SortedTasks.of(Instance(deadlines, visits, durations=durations))[0]
        answer = finish(merged_search(tasks, Budget()), Budget())
        assert answer is None or not feasible
        refuted += answer is not None
    assert refuted


def test_merged_states_are_exact_where_one_task_must_finish_first():
    for deadline in range(25, 35):
        tasks = SortedTasks.of(Instance([2, 3, deadline], 20))[0]
        feasible = solve([2, 3, deadline], 20, method="search").status == "feasible"
        assert (finish(merged_search(tasks, Budget()), Budget()) is None) == feasible
    assert solve([2, 3, 15_000], 10_000, time_limit=None, memory_limit=16).status == "infeasible"
