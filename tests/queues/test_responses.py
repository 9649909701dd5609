"""Responses on CAN: never below a simulation at any phase, and never above the bound that ignores offsets."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from response_time_analysis import fp, model

from kvisits import Instance, Staggered, Status, verify
from kvisits.check.misses import shown_misses
from kvisits.check.responses import response_bounds
from kvisits.engine.budget import Budget
from kvisits.questions.stagger import placed
from kvisits.queues import annealing, clocks
from tests.queues import reference


def bus(rng, most=5, periods=(4, 6, 8, 12), senders="aab"):
    """Frames by priority, their senders, and the length of an event frame."""
    while True:
        frames = [
            (p := rng.choice(periods), rng.randint(1, 3), rng.randrange(p))
            for _ in range(rng.randint(2, most))
        ]
        if sum(Fraction(duration, period) for period, duration, _ in frames) <= 1:
            return frames, rng.choices(senders, k=len(frames)), rng.choice([0, 0, 0, 1, 4])


def question(frames, senders, event, pinned=True):
    periods, durations, offsets = zip(*frames, strict=True)
    instance = Instance(periods, min_gaps=periods, senders=senders, fixed_offsets=offsets if pinned else None)
    priorities = tuple(range(len(frames)))
    return Staggered(
        instance, Status.UNKNOWN, "", loads=durations, by="response", priorities=priorities, blocking=event
    )


def offset_free(frames, event):
    """Its time is discrete, and its blocking frame began one step before: so here a step is tiny."""
    steps = 1000
    listed = [*frames, (10**6, event)] if event else frames
    tasks = [
        model.Task(
            model.Periodic(steps * period),
            model.FullyNonPreemptive(model.WCET(steps * duration)),
            model.Deadline(steps * period),
            model.Priority(len(listed) - place),
        )
        for place, (period, duration, *_) in enumerate(listed)
    ]
    found = (
        fp.rta(model.taskset(*tasks), own, model.IdealProcessor(), 500 * steps)
        for own in tasks[: len(frames)]
    )
    return [own.response_time_bound and -(-own.response_time_bound // steps) for own in found]


@pytest.mark.parametrize(
    ("seed", "count", "shape"), [(1, 1800, {}), (2, 200, {"periods": (4, 8), "senders": "abc"})]
)
def test_the_bound_lies_between_every_phase_and_the_offset_free_one(seed, count, shape):
    rng, tight, better, frames_seen = random.Random(seed), 0, 0, 0
    for _ in range(count):
        frames, senders, event = own = bus(rng, **shape)
        result = placed(question(*own), Budget())
        assert result.responses == response_bounds(result, result.offsets)
        columns = reference.worst_responses(*own), result.responses, offset_free(frames, event)
        for seen, bound, free in zip(*columns, strict=True):
            assert bound is None or seen <= bound
            assert free is None or bound <= free
            tight += bound is not None and bound - seen < 1
            better += bool(free and bound < free)
        frames_seen += len(senders)
    assert tight > frames_seen / 2 and better > frames_seen / 20


def test_without_senders_in_common_it_is_the_offset_free_bound():
    rng = random.Random(3)
    for _ in range(200):
        frames, _, event = bus(rng, 8, (7, 10, 12, 20, 33))
        bounds = placed(question(frames, [""] * len(frames), event), Budget()).responses
        assert all(free in (None, own) for own, free in zip(bounds, offset_free(frames, event), strict=True))


def test_a_split_clock_only_loosens_the_bound(monkeypatch):
    rng, split = random.Random(4), 0
    for _ in range(100):
        blank = question(*bus(rng, 7, (8, 12, 20, 30)))
        whole = placed(blank, Budget())
        with monkeypatch.context() as patch:
            patch.setattr(clocks, "SHORT", 6)
            parts = placed(blank, Budget())
        split += bool(parts.clocks)
        assert all(
            loose is None or own <= loose for own, loose in zip(whole.responses, parts.responses, strict=True)
        )
    assert split > 20


def test_offsets_give_the_fewest_late_frames_and_then_the_least_response(monkeypatch):
    monkeypatch.setattr(annealing, "WORK", (10_000_000, 0, 10_000_000))
    rng = random.Random(5)

    def score(responses, frames):
        ratios = [Fraction(own or 10**6, period) for own, (period, *_) in zip(responses, frames, strict=True)]
        return sum(own > 1 for own in ratios), max(ratios)

    for _ in range(25):
        frames, *_ = own = bus(rng, 4, (4, 8))
        result = placed(question(*own, pinned=False), Budget())
        choices = product([0], *(range(period) for period, *_ in frames[1:]))
        assert score(result.responses, frames) == min(
            score(response_bounds(result, own), frames) for own in choices
        )


def test_a_miss_that_is_shown_can_happen():
    rng, shown, real = random.Random(6), 0, 0
    for _ in range(150):
        frames, *_ = own = bus(rng)
        result, worst = placed(question(*own), Budget()), reference.worst_responses(*own)
        late = [task for task, (period, *_) in enumerate(frames) if worst[task] > period]
        found = shown_misses(result, range(len(frames)), 3000)
        assert all(frames[task][0] < took <= worst[task] for task, took in found.items())
        shown, real = shown + len(found), real + len(late)
    assert shown > 0.8 * real > 20


def test_false_responses_are_rejected():
    result = placed(question([(8, 2, 0), (8, 2, 4), (8, 1, 0)], ["a", "a", "b"], 1), Budget())
    assert result.responses == (4, 3, 4) and verify(replace(result, responses=(4, 9, None)))
    for change in (
        {"responses": (4, 3, 3)},
        {"priorities": (0, 0, 1)},
        {"priorities": None},
        {"blocking": 5},
        {"responses": None},
        {"peak": 2},
    ):
        assert verify(replace(result, **change)).valid is False
