"""The six questions, for tasks as a command takes them: the reading, the slot, and the notes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kvisits.engine.budget import Budget
from kvisits.io.files import note
from kvisits.io.read.flags import ALL_FLAGS, BUS_FLAGS, SYSTEM_FLAGS, TABLE_FLAGS, Flags
from kvisits.io.read.weights import weights_in
from kvisits.io.text import counted, printable
from kvisits.model import Balanced, Covering, Result, Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.gaps import span_text
from kvisits.model.units import Quantity
from kvisits.questions import balance as balancing
from kvisits.questions import explain as explaining
from kvisits.questions import solve as solving
from kvisits.timed import Tasks, cover_tasks, longest_slot, plan_tasks, stagger_tasks
from kvisits.timed.fewest import fewest_resources
from kvisits.timed.rounding import rounding_cause, with_rounding_cause
from kvisits.timed.service import Service
from kvisits.timed.staggering import finer_tick, load_percent

HEAVILY = 2  # times its rate, beyond which a task is heavily over-served
ONE_CLOCK = "one clock for all senders is assumed; where each has its own, more frames can meet"

Keywords = dict[str, Any]


def _note_moves(result: Result) -> None:
    """Count the offsets in use that the result does not have, unless it was to keep them."""
    columns = result.instance.columns
    if result.status != Status.FEASIBLE or "offsets_in_use" not in columns or "kept_offsets" in columns:
        return
    moved, timing = set(result.moved), result.instance.timing
    if timing and (times := timing.times.get("offsets_in_use")):  # one between two slots has moved too
        moved.update(task for task, own in enumerate(times.seconds) if own % timing.slot)
    if moved:
        held = int((columns["offsets_in_use"] != EMPTY).sum())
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
    _note_moves(result)
    return result


def _solve(tasks: Tasks, **options: Any) -> Result:
    return solving.solve(tasks.instance(), **options)


def solve(given: object, keywords: Keywords, options: Keywords) -> Result:
    """`kvisits.solve`, given its `keywords` about the tasks and its `options` for the search."""
    flags = Flags.of(keywords, "solve", ALL_FLAGS)
    tasks, budget = flags.tasks(given), Budget.start(options["time_limit"])
    result = _asked(longest_slot if flags.longest else _solve, tasks, flags, options)
    instance = result.instance
    if instance.timing and instance.visits is None and result.status == Status.FEASIBLE:
        rates = Service.of(result).rates
        if rates.max() > HEAVILY:
            name = printable(instance.label(int(rates.argmax())), 40)
            waste = f"{name} is served {rates.max():,.1f} times as often as asked"
            note(f"{waste}; kvisits plan gives each task its own rate")
    return with_rounding_cause(result, budget.remaining())


def plan(given: object, keywords: Keywords, options: Keywords) -> Result:
    """`kvisits.plan`."""
    flags = Flags.of(keywords, "plan", ALL_FLAGS)
    tasks = flags.tasks(given)
    result = _asked(partial(plan_tasks, longest=bool(flags.longest)), tasks, flags, options)
    if result.status == Status.FEASIBLE and tasks.visits is not None and tasks.min_gaps is None:
        note("counted visits follow each other at once; --exact, --tolerance or least gaps space them out")
    if result.status == Status.FEASIBLE and tasks.on_can:
        note(ONE_CLOCK)
    return result


def explain(given: object, keywords: Keywords, options: Keywords) -> explaining.Explanation:
    """`kvisits.explain`. Up to half the time goes to the choice of a slot."""
    flags = Flags.of(keywords, "explain", ALL_FLAGS)
    flags.refuse_fewest()
    tasks, budget = flags.tasks(given), Budget.start(options["time_limit"])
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
    flags = Flags.of(
        keywords, "stagger", ("slot", "durations", "by", "loads", *SYSTEM_FLAGS, *BUS_FLAGS, *TABLE_FLAGS)
    )
    tasks = flags.to_stagger(given)
    result = stagger_tasks(tasks, flags.by, **options)
    timing = result.instance.timing
    if timing and result.load_unit and (result.peak or 0) * result.load_unit > timing.slot:
        shares = result.loads / result.instance.periods
        load = float(max(shares[part.tasks].sum() for part in result.parts) * result.load_unit / timing.slot)
        outcome = f"; in all the tasks need {load_percent(load)} of the time, more than one resource has"
        note(
            f"the busiest tick holds more than its {span_text(result.instance, 1)} of work, so some waits"
            + outcome * (load > 1 + 1e-9)
        )
    if result.status == Status.FEASIBLE and "offsets_in_use" in tasks.columns:
        _note_moves(result)
        _note_before(result)
    if result.status == Status.FEASIBLE and tasks.on_can:
        note(ONE_CLOCK)
    return result


def _note_before(result: Staggered) -> None:
    if result.before is None:
        note("the peak at the offsets in use could not be found within the limits")
    elif result.before < (result.peak or 0) and not result.instance.system:
        note("the offsets in use have a lower peak than those found: keep them")
    elif tick := finer_tick(result):
        note(
            f"some offsets in use fall inside a tick of {span_text(result.instance, 1)}, and may be better "
            f"than they seem: --slot {str(tick).replace(' ', '')} tells them apart"
        )


def cover(given: object, keywords: Keywords, options: Keywords) -> Covering:
    """`kvisits.cover`."""
    flags = Flags.of(keywords, "cover", ("slot", *TABLE_FLAGS))
    flags.refuse_longest()
    return cover_tasks(flags.tasks(given, sizes=False), **options)


def balance(given: object, keywords: Keywords, options: Keywords) -> Balanced:
    """`kvisits.balance`. The arguments go before what a file says."""
    found = weights_in(given, Flags.of(keywords, "balance", TABLE_FLAGS).reading())._asdict()
    return balancing.balance(**options | {key: own for key, own in found.items() if options.get(key) is None})
