import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import ceil, floor

import pytest

from kvisits import Result, Status, solve, verify
from kvisits.io import Tasks, longest_slot
from kvisits.io.read.lists import parse_list
from kvisits.io.read.results import result_from_json
from kvisits.io.write.results import result_to_json
from tests import brute

spaced_feasible = cache(brute.spaced_feasible)


def timed(deadlines, visits=None, durations=None):
    def seconds(values):
        return parse_list(" ".join(f"{value}s" for value in values), "time")

    return Tasks(seconds(deadlines), visits, durations and seconds(durations))


def test_one_fast_task_among_nine():
    result = longest_slot(timed([1] + [3] * 9))
    timing = result.instance.timing
    assert (timing.slot, timing.slot_bound, timing.unit) == (Fraction(1, 4), Fraction(1, 4), "ms")
    assert verify(result)
    assert result_from_json(result_to_json(result)) == result


@pytest.mark.parametrize("visits", [None, 2])
def test_the_longest_slot_agrees_with_brute_force(visits):
    rng, irregular = random.Random(2), 0
    for _ in range(40):
        deadlines = [rng.randint(3, 9) for _ in range(rng.randint(2, 3))]
        durations = [rng.randint(1, 3) for _ in deadlines]
        grid = {Fraction(a, b) for b in range(1, 10) for a in range(b, b * min(deadlines) + 1)}
        rounded = {
            s: (*(floor(d / s) for d in deadlines), *(ceil(c / s) for c in durations)) for s in sorted(grid)
        }
        size = len(deadlines)
        works = {key: brute.feasible(key[:size], visits, key[size:]) for key in set(rounded.values())}
        best = max((slot for slot, key in rounded.items() if works[key]), default=0)
        irregular += any(slot < best and not works[key] for slot, key in rounded.items())
        result = longest_slot(timed(deadlines, visits, durations), workers=1)
        assert result.instance.timing.slot_bound == best, (deadlines, durations)
        assert result.status == ("feasible" if best else "infeasible")
        assert not best or result.instance.timing.slot == best
    assert irregular > 3


def test_an_undecided_longer_slot_is_reported(monkeypatch):
    def gives_up_on_the_best(instance, **options):
        hard = instance.deadlines.tolist() == [4] + [12] * 9
        return Result(instance, Status.UNKNOWN, "auto") if hard else solve(instance, **options)

    monkeypatch.setattr("kvisits.timed.slots.solve", gives_up_on_the_best)
    timing = longest_slot(timed([1] + [3] * 9)).instance.timing
    assert (timing.slot, timing.slot_bound) == (Fraction(3, 13), Fraction(1, 4))


def test_no_verdict_is_not_a_no(monkeypatch):
    monkeypatch.setattr(
        "kvisits.timed.slots.solve", lambda instance, **_: Result(instance, Status.UNKNOWN, "auto")
    )
    result = longest_slot(timed([2, 3], visits=2, durations=[1, 1]))
    assert (result.status, result.instance.timing.slot_bound) == ("unknown", 2)


@pytest.mark.parametrize("visits", [None, 2])
@pytest.mark.parametrize("with_durations", [True, False])
def test_the_longest_slot_with_min_gaps_agrees_with_brute_force(visits, with_durations):
    rng, found = random.Random(3), set()
    for _ in range(30):
        deadlines = [rng.randint(3, 9) for _ in range(rng.randint(2, 3))]
        durations = [rng.randint(1, 2) for _ in deadlines] if with_durations else None
        min_gaps = [deadline - rng.choice([0, 1, 1, 2]) for deadline in deadlines]
        best = 0
        lowest = 1 if with_durations else Fraction(1, len(deadlines))
        for slot in sorted({Fraction(a, b) for a in range(1, 60) for b in range(1, 28)}, reverse=True):
            most, least = [floor(d / slot) for d in deadlines], [ceil(gap / slot) for gap in min_gaps]
            held = [ceil(c / slot) for c in durations] if durations else [1] * len(most)
            possible = slot >= lowest and all(map(int.__le__, least, most))
            if possible and spaced_feasible(tuple(most), visits, tuple(held), tuple(least)):
                best = slot
                break
        tasks = replace(timed(deadlines, visits, durations), min_gaps=timed(min_gaps).deadlines)
        result = longest_slot(tasks, workers=1, certify=True)
        assert result.instance.timing.slot_bound == best, (deadlines, durations, min_gaps)
        assert (result.status == "feasible", verify(result).valid) == (best > 0, True)
        assert result_from_json(result_to_json(result)) == result
        found.add(best)
    assert len(found) > 3
