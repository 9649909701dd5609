"""The six questions, for tasks as a command takes them: the reading, the slot, and the notes."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kvisits.engine.budget import Budget
from kvisits.io.files import note
from kvisits.io.read.flags import ALL_FLAGS, BUS_FLAGS, SYSTEM_FLAGS, TABLE_FLAGS, Flags
from kvisits.io.read.weights import weights_in
from kvisits.io.text import counted, printable, some
from kvisits.io.write.caveats import ONE_CLOCK, caveats
from kvisits.model import Balanced, Covering, Result, Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.gaps import span_text
from kvisits.model.queues import shares
from kvisits.model.times import Times
from kvisits.model.units import Quantity, show_time
from kvisits.questions import balance as balancing
from kvisits.questions import explain as explaining
from kvisits.questions import solve as solving
from kvisits.timed import Tasks, cover_tasks, longest_slot, plan_tasks, stagger_tasks
from kvisits.timed.fewest import fewest_resources
from kvisits.timed.loads import load_percent, load_text
from kvisits.timed.rounding import rounding_cause, with_rounding_cause
from kvisits.timed.service import Service
from kvisits.timed.staggering import finer_tick, no_responses
from kvisits.timed.ticks import as_tick, is_rounded, rounded, tick_of_offsets
from kvisits.timed.waste import waste

HEAVILY = 2  # times its rate, beyond which a task is heavily over-served
FAR = 1.25  # times its weight, or so much less, at which a balanced task is far from its share

Keywords = dict[str, Any]


def _note_changes(result: Result, tasks: Tasks) -> None:
    """Say what differs from the table in use: its slot if the offsets were kept, and else its offsets."""
    columns = result.instance.columns
    if result.status != Status.FEASIBLE or "offsets_in_use" not in columns:
        return
    if "kept_offsets" in columns:
        _note_new_slot(result, tasks)
    else:
        _note_moves(result)


def _note_new_slot(result: Result, tasks: Tasks) -> None:
    old, timing = tasks.kept_slot, result.instance.timing
    if old and timing and not tasks.slot and timing.slot != old.seconds:
        was, now = (show_time(own, timing.unit) for own in (old.seconds, timing.slot))
        note(f"the slot was {was} and is now {now}: change your timer, or give the old one as --slot")


def _note_moves(result: Result) -> None:
    moved, timing = set(result.moved), result.instance.timing
    if timing and (times := timing.times.get("offsets_in_use")):  # one between two slots has moved too
        moved.update(task for task, own in enumerate(times.seconds) if own % timing.slot)
    if moved:
        held = int((result.instance.columns["offsets_in_use"] != EMPTY).sum())
        note(f"{len(moved):,} of {counted(held, 'offset')} in use changed; --keep holds them")


def _asked(question: Callable[..., Result], tasks: Tasks, flags: Flags, options: Keywords) -> Result:
    """The answer for the tasks, on the fewest resources if the flags ask for that."""
    if flags.fewest:
        budget = Budget.start(options["time_limit"], progress=options["progress"])
        result = fewest_resources(
            tasks, lambda own, limit: question(own, **options | {"time_limit": limit}), budget
        )
    else:
        result = question(tasks, **options)
    _note_changes(result, tasks)
    return result


def _note_floors(tasks: Tasks) -> None:
    if tasks.shares is not None:
        note("of elastic tasks only the floors count here; kvisits plan divides the time that is left")


def _solve(tasks: Tasks, **options: Any) -> Result:
    return solving.solve(tasks.instance(), **options)


def solve(given: object, keywords: Keywords, options: Keywords) -> Result:
    """`kvisits.solve`, given its `keywords` about the tasks and its `options` for the search."""
    flags = Flags.of(keywords, "solve", ALL_FLAGS)
    tasks, budget = flags.tasks(given), Budget.start(options["time_limit"])
    result = _asked(longest_slot if flags.longest else _solve, tasks, flags, options)
    instance = result.instance
    _note_floors(tasks)
    if (
        instance.timing
        and instance.visits is None
        and instance.shares is None
        and result.status == Status.FEASIBLE
    ):
        rates = Service.of(result).rates
        if rates.max() > HEAVILY:
            name = printable(instance.label(int(rates.argmax())), 40)
            waste = f"{name} is served {rates.max():,.1f} times as often as asked"
            note(f"{waste}; kvisits plan gives each task its own rate")
    return with_rounding_cause(result, budget.remaining())


def plan(given: object, keywords: Keywords, options: Keywords) -> Result:
    """`kvisits.plan`."""
    flags = Flags.of(keywords, "plan", (*ALL_FLAGS, "length"))
    tasks, budget = flags.tasks(given), Budget.start(options["time_limit"])
    question = partial(plan_tasks, length=flags.cycle_length())
    result = _asked(partial(question, longest=bool(flags.longest)), tasks, flags, options)
    timing, names = result.instance.timing, result.instance.resource_names

    def alike(other: Tasks, seconds: float) -> Result:
        other = replace(other, slot=Quantity.of(timing.slot, timing.unit) if timing else None)
        limits: Keywords = options | {"time_limit": max(seconds, 0.01)}
        return question(other.on_resources(names) if flags.fewest else other, **limits)

    if advice := waste(result, tasks, alike, budget):
        note(advice)
    if result.share_error is not None and timing and not tasks.slot and "durations" not in tasks.times:
        note("each visit is taken to last one slot, which sets the rates: give durations, or your --slot")
    if result.status == Status.FEASIBLE and tasks.visits is not None and tasks.min_gaps is None:
        note("counted visits follow each other at once; --exact, --tolerance or minimum gaps space them out")
    if result.status == Status.FEASIBLE and tasks.on_can:
        note(ONE_CLOCK)
    return result


def explain(given: object, keywords: Keywords, options: Keywords) -> explaining.Explanation:
    """`kvisits.explain`. Up to half the time goes to the choice of a slot."""
    flags = Flags.of(keywords, "explain", ALL_FLAGS)
    flags.refuse_fewest()
    tasks, budget = flags.tasks(given), Budget.start(options["time_limit"])
    _note_floors(tasks)
    half: Keywords = options | {"time_limit": budget.remaining() / 2 or 0.01}
    if flags.longest:
        instance = longest_slot(tasks, **half).instance
    elif tasks.slot is None and tasks.sizing is None and "deadlines" in tasks.times:
        timing = plan_tasks(tasks, **half).instance.timing
        assert timing is not None
        instance = tasks.instance(Quantity.of(timing.slot, timing.unit))
    else:
        instance = tasks.instance()
    found = explaining.explain(instance, **options | {"time_limit": max(budget.remaining(), 1e-4)})
    if cause := rounding_cause(found.result, budget.remaining()):
        note(cause)
    return found


def stagger(given: object, keywords: Keywords, options: Keywords) -> Staggered:
    """`kvisits.stagger`."""
    taken = "slot", "durations", "by", "loads", "one_clock", *SYSTEM_FLAGS, *BUS_FLAGS, *TABLE_FLAGS
    flags = Flags.of(keywords, "stagger", taken)
    tasks, budget = flags.to_stagger(given), Budget.start(**options)
    result = stagger_tasks(tasks, flags.by, **options)
    note_rounded(tasks)
    if result.status != Status.FEASIBLE:
        return result
    note_caveats(result, tasks)
    if result.instance.calendars:
        return result
    if result.by == "load":
        _note_tick(tasks, flags.by, result, budget)
    if "offsets_in_use" in tasks.columns:
        _note_changes(result, tasks)
        _note_before(result)
    if tasks.on_can and flags.by == "wait":
        note(
            "CAN serves the lowest identifier first, not the first to come: leave out --by for its responses"
        )
    elif tasks.on_can and tasks.sizing and (cause := no_responses(tasks)):
        note(f"there are no responses, as {cause}")
    return result


def note_caveats(result: Staggered, tasks: Tasks) -> None:
    """Say what the text of a staggered result has lines for."""
    if tasks.on_can and not result.instance.senders:
        note(ONE_CLOCK)
    for heading, lines in caveats(result, tasks).items():
        note(f"{heading}: {'; '.join(lines)}")


def note_rounded(tasks: Tasks) -> None:
    """Name the periods that staggering rounds to whole ticks."""
    if is_rounded(tasks):
        before, now = tasks.exact().deadlines, rounded(tasks).deadlines
        assert tasks.slot and isinstance(now, Times) and isinstance(before, Times)
        changes = [
            f"{tasks.label(task)} from {old} to {counted(new.seconds // tasks.slot.seconds, 'tick')}"
            for task, (old, new) in enumerate(zip(before, now, strict=True))
            if old.seconds != new.seconds
        ]
        note(f"periods are rounded to the nearest tick of {tasks.slot}: {some(changes)}")


def _note_tick(tasks: Tasks, by: str | None, result: Staggered, budget: Budget) -> None:
    """Say if work outlasts its tick, and if a finer tick does better."""
    instance, timing = result.instance, result.instance.timing
    outlasts = timing and result.load_unit and (result.peak or 0) * result.load_unit > timing.slot
    if outlasts and not result.responses:
        each = np.array(shares(result), float)
        load = float(max(each[part.tasks].sum() for part in result.parts))
        outcome = (
            f"in all the tasks need {load_percent(load)} of the time, more than one resource has; "
            "--by overlap is for tasks that run side by side"
            if load > 1 + 1e-9
            else "--by wait minimises that"
        )
        note(
            f"the busiest tick holds more than its {span_text(instance, 1)} of work, so some waits; {outcome}"
        )
    budget = replace(budget, expires=min(budget.expires, time.monotonic() + 1))
    if (finer := finer_tick(tasks, by, result, budget)) and finer.instance.timing:
        tick = str(as_tick(finer.instance.timing.slot)).replace(" ", "")
        better = f"--slot {tick} does better, with a peak of {load_text(finer, finer.peak or 0)}"
        note(f"the peak holds for the tick of {span_text(instance, 1)}; {better}")


def _note_before(result: Staggered) -> None:
    if result.before is None and result.by != "wait":
        note("the peak at the offsets in use could not be found within the limits")
    elif (
        result.by in ("load", "overlap")
        and (result.before or 0) < (result.peak or 0)
        and not result.instance.system
    ):
        note("the offsets in use have a lower peak than those found: keep them")
    elif tick := tick_of_offsets(result):
        note(
            f"some offsets in use fall inside a tick of {span_text(result.instance, 1)}, and may be better "
            f"than they seem: --slot {str(tick).replace(' ', '')} tells them apart"
        )


def cover(given: object, keywords: Keywords, options: Keywords) -> Covering:
    """`kvisits.cover`."""
    flags = Flags.of(keywords, "cover", ("slot", *TABLE_FLAGS))
    flags.refuse_longest()
    return cover_tasks(flags.tasks(given, sizes=False, elastic=False), **options)


def balance(given: object, keywords: Keywords, options: Keywords) -> Balanced:
    """`kvisits.balance`. The arguments go before what a file says."""
    found = weights_in(given, Flags.of(keywords, "balance", TABLE_FLAGS).reading())._asdict()
    result = balancing.balance(
        **options | {key: own for key, own in found.items() if options.get(key) is None}
    )
    if result.schedule is not None:
        _note_proportions(result)
    return result


def _note_proportions(result: Balanced) -> None:
    """Point to `plan` if the visits are far from the weights."""
    weights, shares = np.array(result.weights, float), result.shares
    weights /= weights.sum()
    off = np.maximum(shares / weights, weights / shares)
    if off[task := int(off.argmax())] >= FAR:
        name = printable(result.instance.label(task), 40)
        note(
            f"{name} has {100 * shares[task]:.3g}% of the visits and {100 * weights[task]:.3g}% of the weight"
            "; for visits in proportion, give kvisits plan a table with a column 'share'"
        )
