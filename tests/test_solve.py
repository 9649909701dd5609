import doctest
import random
from functools import cache
from itertools import product

import numpy as np
import pytest
from kvisits.solve import METHODS

import kvisits
from kvisits import InputError, Instance, balance, cover, explain, plan, solve, stagger, verify
from kvisits.engine.answer import yes
from kvisits.generate import generate
from kvisits.io import audit_schedule
from kvisits.model import altered
from kvisits.model.columns import COLUMNS
from kvisits.periodic.methods import RIVALS
from kvisits.questions.solve import METHOD_TABLES
from kvisits.search.cyclic import methods as perpetual
from tests import brute, cases

COMPLETE = ("auto", "search", "exhaustive", "cp-sat", "distinct", "two-distinct", "density", "one-visit")
HARD = [9, 9, 11, 11, 11, 12, 14, 19, 19, 20, 21, 22, 23, 29]


@cache
def labelled():
    """Small instances of every kind, each with brute force's verdict."""
    plain = [(*case[:3], None, case[3]) for kind in cases.KINDS for case in cases.labelled(kind)]
    single = [(own, 1, 1, None, brute.feasible(own, 1)) for own, *_ in cases.labelled("two")]
    roomy = [([4 * each for each in own], 2, 1, None, True) for own, *_, known in plain[:80] if known]
    exact = [(own, None, held, own, known) for own, held, known in cases.periodic(80)]
    found = [*plain, *single, *roomy, *exact, *cases.spaced(True, 80), *cases.spaced(False, 80)]
    return [(Instance(own, k, durations=held, min_gaps=gaps), known) for own, k, held, gaps, known in found]


def takes(table, method, instance):
    return table.lacking(method, instance.features) == frozenset() and table.needs.holds(instance)


@pytest.mark.parametrize(
    ("table", "method"),
    [
        (table, method)
        for table in METHOD_TABLES
        for method in ("auto", *table.names)
        if method != "algebraic" and table.names
    ],
    ids=lambda value: getattr(value, "title", value) if not isinstance(value, str) else value,
)
def test_every_method_agrees_with_brute_force(table, method):
    """On instances of its route that have no feature that it lacks."""
    drawn = [case for case in labelled() if takes(table, method, case[0])]
    random.Random(method).shuffle(drawn)
    complete, answered = method in COMPLETE, 0
    for instance, feasible in drawn:
        if answered == (150 if complete else 50):
            break
        try:
            result = solve(instance, method=method, certify=True, time_limit=60 if complete else 0.02)
        except InputError:  # these go by the deadlines too
            assert method in ("one-visit", "density", "distinct", "two-distinct")
            continue
        answered += 1
        assert result.status == ("feasible" if feasible else "infeasible") or (
            result.status == "unknown" and not complete
        )
        deadlines, durations = instance.deadlines.tolist(), instance.durations.tolist()
        visits = None if instance.visits is None else instance.visits.tolist()
        gaps = [0] * len(instance) if instance.min_gaps is None else instance.min_gaps.tolist()
        if result.status == "feasible":
            assert brute.spaced_valid(deadlines, visits, durations, gaps, list(result.schedule))
        elif complete:
            assert verify(result).valid
    assert answered >= 20


@cache
def by_features():
    """An instance for each set of features that there is, with and without exact periods."""
    choices = product([None, 2, 3], [1, [2, 1, 1]], [None, [3, 5, 0], [4, 8, 8]])
    plain = [Instance([4, 8, 8], visits, durations=held, min_gaps=gaps) for visits, held, gaps in choices]
    columns = (
        {"resources": 2},
        {"max_offsets": 3},
        {"after": [[], [0], []]},
        {"kept_offsets": 1},
        {"calendars": ["0 * * * *"] * 3},
    )
    return plain + [Instance([4, 8, 8], **own) for own in columns]


def test_those_instances_have_every_feature():
    rows = [row for table in METHOD_TABLES for row in table.rows]
    known = set().union(*(row.supports for row in rows), *(column.feature for column in COLUMNS.values()))
    assert set().union(*(instance.features for instance in by_features())) == known


@pytest.mark.parametrize("method", METHODS)
def test_no_method_answers_an_instance_with_a_feature_that_it_lacks(method):
    for instance in by_features():
        rows = (row for table in METHOD_TABLES for row in table.rows if method in ("auto", *row.names))
        if all(instance.features - row.supports for row in rows):
            with pytest.raises(InputError, match=f"method {method} does not apply: it does not support"):
                solve(instance, method=method)
        for table in (*METHOD_TABLES, RIVALS):
            lacking = (row for row in table.rows if instance.features - row.supports)
            assert not any(row.pace(instance, method) for row in lacking)


@pytest.fixture
def pins(monkeypatch):
    """Names stand for a column that restricts schedules, and that nothing knows yet."""
    monkeypatch.setitem(
        COLUMNS, "names", COLUMNS["names"]._replace(binds=True, feature=frozenset({"fixed offsets"}))
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_new_feature_falls_through_to_no_method(pins, method):
    for instance in by_features():
        with pytest.raises(InputError, match=r"does not support .*fixed offsets"):
            solve(altered(instance, names=["a", "b", "c"]), method=method)


@pytest.mark.parametrize(
    "ask", [plan, explain, stagger, cover, balance, lambda own: audit_schedule(own, [0])]
)
def test_a_new_feature_falls_through_to_no_question(pins, ask):
    with pytest.raises(InputError, match=r"does not support fixed offsets|takes no names"):
        ask(Instance([4, 4], names=["a", "b"]))


def test_the_example_in_the_header():
    assert doctest.testmod(kvisits) == (0, 3)


@pytest.mark.parametrize("visits", [None, 1, 2, 3, [1, 2, 5]])
def test_huge_deadlines_cost_nothing(visits):
    deadlines = [10**18, 2, 2**63 - 1]
    result = solve(deadlines, visits, memory_limit=1)
    assert len(result.schedule) <= 9
    assert brute.valid(deadlines, visits, result.schedule)


@pytest.mark.parametrize(
    "instance",
    [
        generate("planted", 60, visits=4),
        generate("boundary", 200, visits=2),
        generate("chain", 50),
        generate("density", 30, density=0.93),
    ],
)
def test_one_worker_and_one_seed_give_one_answer(instance):
    first, second = (solve(instance, workers=1, seed=7) for _ in range(2))
    assert first.status == "feasible"
    assert (first.method, first.schedule) == (second.method, second.schedule)


@pytest.mark.parametrize("workers", [1, 2])
def test_running_out_of_time_is_unknown(workers):
    result = solve(HARD, time_limit=0.05, workers=workers)
    assert (result.status, result.schedule, result.certificate) == ("unknown", None, None)
    assert "time limit" in result.reason


def test_running_out_of_memory_is_unknown():
    result = solve(HARD, method="search", memory_limit=0.2)
    assert result.status == "unknown"
    assert "memory limit" in result.reason


def test_a_huge_instance_is_solved_or_given_up_on_time():
    deadlines = np.arange(1, 2_200_000, 2)[::-1]
    assert solve(deadlines, 2, time_limit=1e-3).status == "unknown"
    assert verify(solve(deadlines, 2)).valid


def test_an_invalid_schedule_is_never_returned(monkeypatch):
    monkeypatch.setitem(METHOD_TABLES, perpetual.TABLE, lambda *_: yes("broken", np.array([0, 1, 1])))
    with pytest.raises(AssertionError, match="fails its check"):
        solve([2, 4])
