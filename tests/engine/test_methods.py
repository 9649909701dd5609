"""A table decides which methods run, at what pace and in how much memory."""

import numpy as np
import pytest

from kvisits.engine.answer import no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, over, up_to
from kvisits.engine.portfolio import race

FOUND, REFUTED = yes("found", np.arange(1)), no("refuted", "")


def row(label, says=BOTH, answer=None, given=None, **fields):
    """A method that does 100 work twice and then has this answer."""

    def start(case, budget):
        if given is not None:
            given[label] = budget.memory
        yield 100
        yield 100
        return answer

    return Method(label, says, frozenset(), start, "", names=(label,), **fields)


def raced(table, size=1, method="auto", **more):
    budget = Budget(memory=1000)
    return race(table.strategies([0] * size, method, budget, **more), method, budget)


def test_methods_share_the_memory_that_is_left():
    given = {}
    rows = [row(name, given=given) for name in "abc"] + [row("d", given=given, auto=(Pace(memory=1 / 8),))]
    raced(MethodTable("", rows), less=500)
    assert given == {"a": 125, "b": 125, "c": 125, "d": 125}
    raced(MethodTable("", rows, memory=1 / 4))
    assert given == {"a": 250, "b": 250, "c": 250, "d": 125}
    raced(MethodTable("", rows, memory=1 / 4), method="d")
    assert given["d"] == 1000


@pytest.mark.parametrize(
    ("size", "method", "work"),
    [
        (1, "auto", []),
        (2, "auto", [0, 50, 50]),
        (3, "auto", [37, 400, 400]),
        (5, "auto", []),
        (5, "a", [100, 100]),
    ],
)
def test_a_method_has_the_first_pace_that_applies(size, method, work):
    paces = Pace(share=2, when=up_to(2)), Pace(share=0.25, delay=7, per_task=10, when=up_to(4))
    table = MethodTable("", [row("a", needs=over(1) & up_to(9), auto=paces), row("b", auto=())])
    assert [own for strategy in table.strategies([0] * size, method, Budget()) for own in strategy] == work


@pytest.mark.parametrize(("says", "answer"), [(YES, REFUTED), (NO, FOUND)])
def test_a_verdict_that_a_method_cannot_prove_is_dropped(says, answer):
    assert raced(MethodTable("", [row("a", says, answer)])).status == "unknown"
    assert raced(MethodTable("", [row("a", BOTH - says, answer)])) is answer


def test_a_follower_waits_for_the_row_above():
    eager = {"auto": (Pace(share=9),), "answer": FOUND}
    assert raced(MethodTable("", [row("a", answer=REFUTED), row("b", **eager)])) is FOUND
    assert raced(MethodTable("", [row("a", answer=REFUTED), row("b", follows=True, **eager)])) is REFUTED
    assert raced(MethodTable("", [row("a"), row("b", follows=True, **eager)])) is FOUND


def test_the_refuting_methods_are_those_that_can_say_no():
    assert MethodTable("", [row("a", YES), row("b", NO), row("c")]).refuting().names == ("b", "c")
