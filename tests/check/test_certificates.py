"""A certificate passes on its own instance, and never on a feasible one, whatever is altered."""

import base64
import copy
import json
import random
import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from kvisits import Instance, solve, verify
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import finish
from kvisits.generate import generate
from kvisits.search.finite.prices import PriceTable
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import state_search

JUNK = [
    None,
    True,
    -1,
    0,
    1,
    2,
    1.5,
    10**30,
    "",
    "x",
    [],
    [0],
    [0, 0],
    [-1],
    [[0]],
    {},
    {"starts": [], "values": []},
]


def priced():
    instance = Instance([5, 9, 10, 10, 10, 11, 11, 13, 14, 15], 6)
    tasks, budget = SortedTasks.of(instance)[0], Budget(certify=True)
    market = PriceTable(tasks)
    finish(market.pricing(), budget)
    certificate = finish(state_search(tasks, budget, market.whole_prices()), budget).certificate
    return replace(solve(instance), certificate=certificate)


def certified(*arguments, **options):
    return solve(*arguments, certify=True, workers=1, **options)


def version_1(instance, steps, **keys):
    """A whole instance's states, which only files of format version 1 hold."""
    return lambda: replace(solve(instance), certificate={"kind": "exhaustion", "steps": steps, **keys})


SOURCES = {
    "overload": lambda: certified([3, 3, 3, 3], 2),
    "overload with durations": lambda: certified([4, 4, 5], 3, durations=[2, 2, 1]),
    "density": lambda: certified([2, 4, 5, 8]),
    "weights": lambda: certified(
        generate("boundary", 60, visits=2, feasible=False, seed=1), method="relaxation"
    ),
    "weights with single visits": lambda: certified(
        [3, 4, 4, 4, 9, 30], [2, 2, 2, 2, 1, 1], method="relaxation"
    ),
    "branches": lambda: certified(
        generate("boundary", 14, visits=2, feasible=False, seed=2), method="exhaustive"
    ),
    "prices": lambda: certified([4, 5, 6, 7, 8, 9, 9, 11, 20, 22], 3, method="prices"),
    "nogoods finite": lambda: certified([4, 5, 5, 5, 10], 4, method="search"),
    "nogoods of a subset": lambda: certified([99, 3, 4, 4, 8], 4, method="search"),
    "nogoods forever": lambda: certified([3, 4, 5, 7]),
    "nogoods with durations": lambda: certified([6, 3, 4], durations=[2, 1, 1]),
    "exhaustion of spare slots": lambda: certified([10**9, 3, 4, 4]),
    "exhaustion of long spare slots": lambda: certified([3, 4, 10**9], durations=[1, 1, 2]),
    "room": lambda: certified([12, 3, 4, 9, 9, 11], method="room"),
    "room with durations": lambda: certified([5, 6, 8, 9, 10], durations=[1, 2, 1, 2, 1], method="room"),
    "nogoods with prices": priced,
    "exhaustion finite": version_1(
        Instance([2, 3, 6], 5), "eF5jYEAFvEAuExCzADEjmhyIyw4V5yKgDmQOSD+yOpC5yIBY8wEgnABn"
    ),
    "exhaustion forever": version_1(
        Instance([6, 3, 4], durations=[2, 1, 1]),
        "eF6TYIAAfiBmAmIWIGYEYk4ozQuVZ4PSXGjqmJHEQfrYoXweqH4OKJ8byheC8lmR5EH2iiKJAwA/wADP",
    ),
    "exhaustion with prices": version_1(
        Instance([4, 5, 5, 5, 7], 4),
        "eF5jYGBgYARiEADRIMwCxNpAzAQVB1G8UDkBIM0MxCAapE4GSQ2yOjGoPBcOc4Sh5shD1bGjmSOJpB/mPmTzQepB9oNobO4E"
        "ySG7E8QHYRjAZb4q1J8wc2H+BPEBKqcB9Q==",
        prices=[35, 52, 78, 107, 120, 116, 118, 98, 79, 72, 46, 41, 38, 33, 29, 22, 9, 5, 2, 0],
    ),
}


@cache
def refutation(name):
    return SOURCES[name]()


def feasible_neighbours(instance, rng):
    """Feasible instances as close as can be found: deadlines raised one step at a time, or fewer visits."""
    for _ in range(4):
        deadlines = instance.deadlines.copy()
        while (
            solve(neighbour := Instance(deadlines, instance.visits, durations=instance.durations)).status
            != "feasible"
        ):
            deadlines[rng.randrange(len(deadlines))] += 1
        yield neighbour
    for visits in 1, 2, 3:
        if (
            solve(neighbour := Instance(instance.deadlines, visits, durations=instance.durations)).status
            == "feasible"
        ):
            yield neighbour
    if solve(neighbour := Instance(instance.deadlines, instance.visits)).status == "feasible":
        yield neighbour


def altered(value, rng):
    if isinstance(value, dict) and value and rng.random() < 0.95:
        key = rng.choice([*value, *value, "tasks", "visits", "spare", "start"])
        if rng.random() < 0.15:
            return {other: item for other, item in value.items() if other != key}
        return {
            **value,
            key: altered_steps(value[key], rng) if key == "steps" else altered(value.get(key), rng),
        }
    if isinstance(value, list) and value and rng.random() < 0.9:
        i = rng.randrange(len(value))
        return value[:i] + rng.choice([[], [altered(value[i], rng)], [value[i]] * 2]) + value[i + 1 :]
    if type(value) is int and rng.random() < 0.9:
        return rng.choice([value + 1, abs(value - 1), value + 3, abs(value - 3), 2 * value, value // 2, 0])
    return copy.deepcopy(rng.choice(JUNK))


def altered_steps(text, rng):
    try:
        steps = altered(np.frombuffer(zlib.decompress(base64.b64decode(text)), "<u4").tolist(), rng)
        return base64.b64encode(zlib.compress(np.array(steps, "<u4").tobytes())).decode()
    except (TypeError, ValueError, OverflowError, zlib.error):
        return rng.choice(JUNK)


@pytest.mark.parametrize("name", SOURCES)
def test_a_certificate_passes_after_a_trip_through_json(name):
    result = refutation(name)
    assert result.certificate["kind"] == name.split()[0]
    assert ("spare" in result.certificate) == ("spare" in name)
    assert verify(replace(result, certificate=json.loads(json.dumps(result.certificate)))).valid


@pytest.mark.parametrize("name", SOURCES)
def test_no_alteration_passes_on_a_feasible_instance(name):
    rng, result = random.Random(name), refutation(name)
    for instance in feasible_neighbours(result.instance, rng):
        for attempt in range(60):
            certificate = result.certificate
            for _ in range(attempt % 4):
                certificate = altered(certificate, rng)
            report = verify(replace(result, instance=instance, certificate=certificate))
            assert not report.valid, (instance, certificate)


@pytest.mark.parametrize("name", ["branches", "nogoods finite", "nogoods forever"])
def test_truncated_steps_are_rejected_with_a_reason(name):
    result = refutation(name)
    text = result.certificate["steps"]
    raw = zlib.decompress(base64.b64decode(text))
    for cut in text[:-8], text[:-1], base64.b64encode(zlib.compress(raw[:-4])).decode():
        report = verify(replace(result, certificate={**result.certificate, "steps": cut}))
        assert report.valid is False
        assert "steps" in report.message


def test_a_cycle_cannot_pass_as_dead_states():
    """One task of deadline 1 has one state, which covers its own move. Only the ranks expose that."""
    steps = base64.b64encode(zlib.compress(np.array([3, 0, 2], "<u4").tobytes())).decode()
    forged = replace(
        refutation("density"), instance=Instance([1]), certificate={"kind": "exhaustion", "steps": steps}
    )
    assert "rank" in verify(forged).message


def test_a_certificate_for_fewer_visits_serves_for_more():
    result = refutation("nogoods finite")
    for visits, valid in (9, True), (None, True), (3, False):
        moved = replace(
            result,
            instance=Instance(result.instance.deadlines, visits),
            certificate={**result.certificate, "visits": 4},
        )
        assert verify(moved).valid is valid


def test_a_no_without_a_certificate_is_neither_valid_nor_invalid():
    assert verify(replace(refutation("density"), certificate=None)).valid is None


def test_a_cap_on_visits_cannot_pass_for_forever():
    serve_and_refer_to_the_start = "eJxjYIAAJiAGAAAUAAM="
    loop = {"kind": "exhaustion", "visits": 2**64, "steps": serve_and_refer_to_the_start}
    assert verify(replace(solve([1, 1]), instance=Instance([1]), certificate=loop)).valid is False
