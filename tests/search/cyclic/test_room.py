"""Refutations by wasted room, and their certificates, against brute force from the definitions."""

import base64
import json
import math
import random
import tracemalloc
import zlib
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest

from kvisits import Instance, balance, solve, verify
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import LONGEST_SLICE, finish
from kvisits.generate import generate
from kvisits.io.write.results import result_to_json
from kvisits.search.cyclic import room
from kvisits.search.sorted_tasks import SortedTasks
from tests import brute


def by_room(deadlines, durations=1, **options):
    return solve(deadlines, durations=durations, method="room", certify=True, **options)


def most_free(deadlines, durations):
    """The greatest share of free slots in a cycle of waiting times, by Karp's formula, or -1."""
    waits = list(product(*(range(1, deadline + 1) for deadline in deadlines)))
    held = [(own, left) for own in waits for left in range(max(durations))]  # a visit has `left` slots to go
    edges = [((own, left), (own, left - 1), 0) for own, left in held if left]
    for own, (task, slots) in product(waits, [(None, 1), *enumerate(durations)]):
        after = tuple(slots + (0 if i == task else wait) for i, wait in enumerate(own))
        if all(wait <= deadline for wait, deadline in zip(after, deadlines, strict=True)):
            edges.append(((own, 0), (after, slots - 1), task is None))
    best = [dict.fromkeys(held, 0)]
    for _ in held:
        best.append({})
        for before, after, free in edges:
            if before in best[-2]:
                best[-1][after] = max(best[-1].get(after, 0), best[-2][before] + free)
    means = (
        min(Fraction(most - best[k][state], len(held) - k) for k in range(len(held)))
        for state, most in best[-1].items()
    )
    return max(means, default=-1)


@cache
def drawn():
    """Tasks of density up to 1, with brute force's verdict."""
    rng, found = random.Random("room"), []
    while len(found) < 240:
        durations = [rng.choice([1, 1, 2, 3]) if len(found) % 2 else 1 for _ in range(rng.randint(3, 5))]
        deadlines = [rng.randint(2, 13) for _ in durations]
        if 0.75 < sum(map(Fraction, durations, deadlines)) <= 1 and math.prod(deadlines) < 3000:
            found.append((deadlines, durations, brute.forever(deadlines, durations)))
    return found


def test_it_refutes_only_what_brute_force_does():
    refuted = {True: 0, False: 0}
    for deadlines, durations, feasible in drawn():
        result = by_room(deadlines, durations)
        assert result.status in ("unknown", "unknown" if feasible else "infeasible")
        assert solve(deadlines, durations=durations, method="room").status == result.status
        if result.status == "infeasible" and result.method != "density":  # as it can be in longer units
            assert result.certificate["kind"] == "room" and verify(result).valid
            refuted[max(durations) == 1] += 1
    assert min(refuted.values()) >= 20


def test_the_potentials_settle_just_if_the_share_is_no_less_than_the_best_mean():
    rng, tried = random.Random("mean"), 0
    while tried < 60:
        pairs = sorted((rng.randint(2, 7), rng.choice([1, 1, 1, 2])) for _ in range(rng.randint(2, 3)))
        deadlines, durations = zip(*pairs, strict=True)
        if math.prod(deadlines) > 130 or (most := most_free(deadlines, durations)) <= 0:
            continue
        tried += 1
        graph = finish(room._graph(SortedTasks(np.array(deadlines), np.array(durations)), Budget()), Budget())
        for share in most, most - Fraction(1, 500):
            found = finish(room._potentials(graph, deadlines[-1], share, 64), Budget())
            assert isinstance(found, np.ndarray) == (share == most)
        layers = finish(room._potentials(graph, deadlines[-1], most, 64), Budget())
        certificate = finish(room._certificate(len(pairs), most, layers), Budget())
        for more, valid in (1, True), (0, False):  # another task, that needs a little more or just that share
            instance = Instance(
                [*deadlines, 1000 * most.denominator], durations=[*durations, 1000 * most.numerator + more]
            )
            assert verify(replace(example(), instance=instance, certificate=certificate)).valid is valid


@cache
def example():
    return by_room([3, 4, 9, 9, 11, 12])


def with_rises(certificate, change):
    rises = change(np.frombuffer(zlib.decompress(base64.b64decode(certificate["steps"])), "<u4").tolist())
    return {**certificate, "steps": base64.b64encode(zlib.compress(np.array(rises, "<u4"))).decode()}


@pytest.mark.parametrize(
    ("deadlines", "durations"),
    [([3, 4, 9, 9, 11, 12], 1), ([4, 4, 5, 11, 11, 12, 30], 1), ([5, 6, 8, 9, 10], [1, 2, 1, 2, 1])],
)
def test_lowering_any_one_potential_fails(deadlines, durations):
    """They are the least there are, so each rests on some move that the checker must try."""
    result = by_room(deadlines, durations)
    width, lowered = sorted(deadlines)[result.certificate["urgent"] - 1], 0
    steps = np.frombuffer(zlib.decompress(base64.b64decode(result.certificate["steps"])), "<u4")
    for place in np.flatnonzero(steps).tolist():
        rises = steps.copy()
        rises[place] -= 1
        if (place + 1) % width:
            rises[place + 1] += 1
        report = verify(replace(result, certificate=with_rises(result.certificate, lambda _, own=rises: own)))
        assert "gains more" in report.message and report.valid is False
        lowered += 1
    assert lowered >= 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"urgent": 1}, "'urgent' must be"),
        ({"urgent": 6}, "no other task"),
        ({"free": 0}, "gains more"),
        ({"free": -1}, "'free' must be"),
        ({"free": 1, "of": 2}, "need at most 1/2"),
        ({"of": 0}, "'of' must be"),
        ({"visits": 1000}, "only perpetual"),
        ({"tasks": [0, 1, 2]}, "need at most"),
        (lambda rises: rises[:-1], "end before"),
        (lambda rises: [*rises, 0], "go on after"),
        (lambda rises: [0] * len(rises), "gains more"),
    ],
)
def test_an_altered_certificate_fails_with_a_reason(change, message):
    certificate = example().certificate
    certificate = with_rises(certificate, change) if callable(change) else certificate | change
    report = verify(replace(example(), certificate=certificate))
    assert report.valid is False and message in report.message


def test_it_holds_under_min_gaps_and_in_units_but_not_for_finite_tasks():
    deadlines = example().instance.deadlines
    assert verify(replace(example(), instance=Instance(deadlines, min_gaps=2))).valid
    assert verify(replace(example(), instance=Instance(deadlines, 50))).valid is False
    coarse = by_room(deadlines * 100 + 7, 100)
    assert coarse.certificate["unit"] == 100 and verify(coarse).valid


def test_the_longest_deadlines_and_visits_do_not_overflow():
    assert verify(by_room([2, 3, 2**63 - 1])).valid
    assert verify(by_room([2, 3, 10**9], [1, 1, 10**8])).valid
    assert by_room([2, 4, 2**63 - 1]).status == "unknown"


def test_the_race_takes_its_no_and_saves_it_as_version_3():
    result = solve(generate("density", 14, density=0.99, spread=9, seed=14), certify=True, workers=1)
    saved = json.loads(json.dumps(result_to_json(result)))
    assert result.method == "room" and saved["format_version"] == 3
    assert verify(replace(result, certificate=saved["certificate"])).valid
    assert result_to_json(replace(result, certificate=None))["format_version"] == 1
    assert result_to_json(replace(balance([1, 2, 3]), certificate=result.certificate))["format_version"] == 3


@pytest.mark.parametrize("memory", [1 << 20, 1 << 24, 1 << 27])
def test_it_keeps_to_its_memory_and_yields_often(memory):
    tasks, _ = SortedTasks.of(generate("density", 11, density=0.96, spread=9, seed=11))
    tracemalloc.start()
    try:
        slices = list(room.wasted_room(tasks, Budget(memory=memory, certify=True)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert memory // 8 < peak < memory + (6 << 20) and max(slices) <= LONGEST_SLICE


def test_the_checker_asks_for_its_memory():
    with pytest.raises(OutOfBudget, match="memory"):
        verify(example(), lambda: None, Budget(memory=100).reserve)
