import math
from fractions import Fraction

import pytest
from kvisits.explain import Least

from kvisits import explain, verify
from tests import brute, cases


def changed(deadlines, task, deadline):
    return [deadline if i == task else old for i, old in enumerate(deadlines)]


def pick(values, tasks):
    return [values[task] for task in tasks] if isinstance(values, list) else values


def assert_least(least, works, beyond):
    assert least.proved
    if least.deadline is None:
        assert not works(beyond)
    else:
        assert works(least.deadline)
        assert least.deadline == 1 or not works(least.deadline - 1)


@pytest.mark.parametrize("kind", [kind for kind in cases.KINDS if kind != "many"])
def test_every_figure_agrees_with_brute_force(kind):
    for case in [case for case in cases.labelled(kind) if len(case[0]) <= (3 if "forever" in kind else 4)][
        :14
    ]:
        (check_room if case[3] else check_repairs)(*case[:3])


def check_room(deadlines, visits, durations):
    found = explain(deadlines, visits, durations=durations)
    assert list(found.tightest) == list(range(len(deadlines)))
    for task, least in found.tightest.items():
        assert_least(
            least, lambda d, task=task: brute.feasible(changed(deadlines, task, d), visits, durations), None
        )
    more = [*visits, max(visits)] if isinstance(visits, list) else visits
    assert_least(found.extra_task, lambda d: brute.feasible([*deadlines, d], more, [*durations, 1]), 20)


def check_repairs(deadlines, visits, durations):
    found = explain(deadlines, visits, durations=durations)

    def feasible(tasks):
        return not tasks or brute.feasible(
            *(pick(values, tasks) for values in (deadlines, visits, durations))
        )

    assert found.conflict_minimal
    assert not feasible(found.conflict)
    for task in found.conflict:
        assert feasible([other for other in found.conflict if other != task])
        assert_least(
            found.repairs[task],
            lambda d, task=task: brute.feasible(changed(deadlines, task, d), visits, durations),
            30,
        )
    assert found.stretch_minimal
    stretched = [math.floor(found.stretch * d) for d in deadlines]
    assert found.stretch_result.instance.deadlines.tolist() == stretched
    assert brute.valid(stretched, visits, found.stretch_result.schedule, durations)
    assert not brute.feasible([math.ceil(found.stretch * d) - 1 for d in deadlines], visits, durations)


def test_no_deadline_repairs_a_third_task_beside_two_and_three():
    found = explain([2, 3, 50, 60])
    assert found.conflict == (0, 1, 2)
    assert found.repairs == {0: Least(3, True), 1: Least(4, True), 2: Least(None, True)}
    assert found.stretch == Fraction(4, 3)


def test_one_more_slot_repairs_the_kernel_counterexample():
    found = explain([3, 4, 5, 20, 22, 35])
    assert found.repairs[5] == Least(36, True)
    assert (found.stretch, found.stretch_minimal) == (Fraction(36, 35), True)


def test_huge_deadlines_and_many_equal_tasks():
    assert explain([2, 3, 10**18]).stretch == Fraction(4, 3)
    found = explain([299] * 300 + [10**6] * 50, 1)
    assert (found.conflict, found.conflict_minimal) == (tuple(range(300)), True)
    assert set(found.repairs.values()) == {Least(300, True)}


def test_what_time_did_not_settle_is_marked():
    found = explain(list(range(600, 1100)), time_limit=0.3)
    assert verify(found.result).valid
    assert len(found.tightest) == 500
    assert not all(least.proved for least in found.tightest.values())
    assert explain(list(range(18, 46)), time_limit=1e-6).tightest == {}
