"""Waits and overlaps, against simulation and against every choice of offsets."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

import kvisits
from kvisits import InputError, Instance, Staggered, Status, verify
from kvisits.check.peak import greatest_peak
from kvisits.check.queues import worst_waits
from kvisits.queues import annealing, clocks, waiting
from tests.queues import reference

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(annealing, "WORK", (5_000_000, 0, 5_000_000))


def draw(rng, most=4, periods=(4, 6, 8, 12), load=1):
    while True:
        tasks = [
            (p := rng.choice(periods), rng.randint(1, p * load * 2 // 3)) for _ in range(rng.randint(2, most))
        ]
        if sum(Fraction(duration, period) for period, duration in tasks) <= load:
            return tasks


def rows(tasks, **columns):
    return [
        {"period": period, "duration": duration}
        | {key.replace("_", " "): own[task] for key, own in columns.items()}
        for task, (period, duration) in enumerate(tasks)
    ]


def at(tasks, offsets):
    return [(*task, offset) for task, offset in zip(tasks, offsets, strict=True)]


@pytest.mark.parametrize(
    ("by", "measure", "load"), [("wait", reference.ratio, 1), ("overlap", reference.overlap, 2)]
)
def test_small_tables_get_the_least_of_all_offsets(by, measure, load):
    rng = random.Random(1)
    for _ in range(60):
        tasks = draw(rng, load=load)
        least = min(
            measure(at(tasks, own)) for own in product([0], *(range(period) for period, _ in tasks[1:]))
        )
        result = kvisits.stagger(rows(tasks), by=by)
        assert measure(at(tasks, result.offsets)) == least
        if by == "wait":
            assert [row["wait"] for row in result.rows] == reference.waits(at(tasks, result.offsets))
            assert result.ratio_bound <= least
        else:
            assert result.bound <= result.peak == least


@pytest.mark.parametrize(("by", "measure"), [("wait", reference.ratio), ("overlap", reference.overlap)])
def test_pins_ranges_kept_offsets_and_resources_hold_at_the_least(by, measure):
    rng = random.Random(2)
    for _ in range(50):
        tasks = draw(rng, 2, (4, 6)) + draw(rng, 2, (4, 6))
        cells = [rng.choice([home, "A|B"]) for home in "AABB"]
        lows = [rng.randrange(2 * period) for period, _ in tasks]
        highs = [low + rng.choice([0, 1, 2, 20]) for low in lows]
        kept = [lows[0], None, None, None]
        ranges = [
            lows[:1],
            *(range(low, min(high, low + 5) + 1) for low, high in zip(lows[1:], highs[1:], strict=True)),
        ]

        def worst(offsets, homes, tasks=tasks):
            parts = [
                [own for own, home in zip(at(tasks, offsets), homes, strict=True) if home == name]
                for name in "AB"
            ]
            heavy = by == "wait" and any(sum(Fraction(own[1], own[0]) for own in part) > 1 for part in parts)
            return 99 if heavy else max(map(measure, filter(None, parts)))

        table = rows(tasks, resource=cells, min_offset=lows, max_offset=highs, offset=kept)
        result = kvisits.stagger(table, by=by, keep=True)
        assert all(low <= own <= high for low, own, high in zip(lows, result.offsets, highs, strict=True))
        assert result.offsets[0] == lows[0] and not result.moved
        homes = [cell.split("|") for cell in cells]
        assert worst(result.offsets, result.resources) == min(
            worst(*own) for own in product(product(*ranges), product(*homes))
        )


def test_the_checker_is_exact_on_one_clock_and_safe_at_every_phase():
    rng = random.Random(3)
    for _ in range(300):
        tasks = draw(rng, 5)
        periods, durations = zip(*tasks, strict=True)
        offsets, senders = [rng.randrange(period) for period in periods], rng.choices("aab", k=len(tasks))
        one = Staggered(Instance(periods), Status.FEASIBLE, "", loads=durations, by="overlap")
        assert list(worst_waits(one, offsets)) == reference.waits(at(tasks, offsets))
        assert greatest_peak(one, offsets) == reference.overlap(at(tasks, offsets))
        several = replace(one, instance=Instance(periods, senders=senders))
        phases = list(reference.phased(at(tasks, offsets), senders))
        for bound, duration, *found in zip(
            worst_waits(several, offsets), durations, *map(reference.waits, phases), strict=True
        ):
            assert max(found) <= bound <= sum(durations) - duration or len(set(senders)) == 1
        assert greatest_peak(several, offsets) == max(map(reference.overlap, phases))


@pytest.mark.parametrize("by", ["wait", "overlap"])
def test_a_hyperperiod_too_long_to_walk_gets_safe_bounds(monkeypatch, by):
    for module, name in (clocks, "WALKED"), (clocks, "SHORT"), (waiting, "SEARCHED"):
        monkeypatch.setattr(module, name, 8)
    rng, bounded = random.Random(4), 0
    for _ in range(40):
        result = kvisits.stagger(rows(tasks := draw(rng, 6, (6, 10, 12, 15))), by=by)
        bounded += bool(result.clocks)
        if by == "wait":
            assert all(map(int.__ge__, result.waits, reference.waits(at(tasks, result.offsets))))
        else:
            assert result.peak >= reference.overlap(at(tasks, result.offsets))
    assert bounded > 10


def test_no_task_waits_where_none_need_however_long_the_hyperperiod():
    primes = [101, 103, 107, 109, 113, 127, 131, 137]
    result = kvisits.stagger([80 * own for own in primes], durations=10, by="wait")
    assert result.waits == (0,) * 8 and sorted(own % 80 for own in result.offsets)[1] >= 10


def test_a_load_above_1_is_infeasible_and_1_is_not():
    no = kvisits.stagger([4, 6], durations=[2, 4], by="wait")
    assert no.status == "infeasible" and verify(no) and not verify(replace(no, loads=(2, 3)))
    assert not verify(replace(no, by="overlap"))
    assert kvisits.stagger([4, 6], durations=[2, 3], by="wait").waits
    assert kvisits.stagger([4, 6], durations=[2, 4], by="wait", resources=2).waits == (0, 0)
    assert kvisits.stagger([3, 3, 3], durations=2, by="wait", resources=2).status == "unknown"


def test_the_result_is_no_worse_than_the_offsets_in_use(monkeypatch):
    tasks = [(40, 7), (60, 11), (80, 13), (120, 25), (240, 31)]
    first = kvisits.stagger(rows(tasks), by="wait")
    monkeypatch.setattr(annealing, "WORK", (1, 0, 1))
    again = kvisits.stagger(rows(tasks, offset=first.offsets), by="wait")
    assert reference.ratio(at(tasks, again.offsets)) <= reference.ratio(at(tasks, first.offsets))


def test_false_figures_are_rejected():
    result = kvisits.stagger([4, 6], durations=[2, 3], by="wait")
    for change in (
        {"waits": (0, 0)},
        {"waits": (9, 9)},
        {"waits": (1,)},
        {"ratio_bound": 5},
        {"by": "load"},
        {"peak": 1},
        {"loads": (3, 3)},
    ):
        assert verify(replace(result, **change)).valid is False
    result = kvisits.stagger([4, 6], durations=[2, 3], by="overlap")
    assert result.peak == 2 and verify(replace(result, peak=1, bound=1)).valid is False


def test_limits_are_refused():
    assert "memory" in kvisits.stagger([7, 100_003], durations=3, by="wait", memory_limit=1).reason
    with pytest.raises(InputError, match="limit of 5,000 tasks"):
        kvisits.stagger([10**6] * 5001, durations=1, by="wait")
    with pytest.raises(InputError, match="passes the limit"):
        kvisits.stagger([2**60, 4], durations=1, by="wait")
