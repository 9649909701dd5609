"""The tick of staggered tasks: the default, periods that are no multiple of it, and finer ticks."""

from fractions import Fraction

from kvisits.model import Instance, Staggered
from kvisits.model.columns import OFFSET_KEYS, RANGE_KEYS
from kvisits.model.times import Times, nearest
from kvisits.model.units import SECONDS, Quantity, common_divisor, natural_unit
from kvisits.timed.planning import ladder
from kvisits.timed.tasks import Tasks
from kvisits.values import changed


def as_tick(seconds: Fraction) -> Quantity:
    """A time, in the largest unit that suits it."""
    return Quantity.of(seconds, natural_unit(seconds, "h"))


def divided(tick: Fraction, parts: int) -> Fraction:
    """The longest round time of which a tick has at least so many."""
    return next(own for own in ladder(tick) if own * parts <= tick)


def rounded(tasks: Tasks) -> Tasks:
    """The tasks with exact periods: the nearest whole ticks, unless a fixed offset or a range ties one."""
    tasks = tasks.exact()
    if not is_rounded(tasks):
        return tasks
    assert tasks.slot and isinstance(tasks.deadlines, Times)
    periods, tick = tasks.deadlines, tasks.slot.seconds
    limits = [own.units for key, own in tasks.times.items() if key in RANGE_KEYS]
    times = Times(
        own
        if own.seconds < tick or own.seconds == ticks * tick or any(limit)
        else Quantity.of(ticks * tick, own.time_unit)
        for own, ticks, *limit in zip(periods, periods.in_slots(tick, nearest), *limits, strict=True)
    )
    return changed(tasks, deadlines=times, min_gaps=times)


def is_rounded(tasks: Tasks) -> bool:
    """Whether some period is no whole number of the tick that was given."""
    periods = tasks.exact().deadlines
    return bool(tasks.slot and isinstance(periods, Times) and periods.divisor() % tasks.slot.seconds)


def on_ticks(tasks: Tasks, fine: bool = False) -> Instance:
    """The periods in ticks. A default tick that is `fine` divides the durations too."""
    exact = changed(rounded(tasks), durations=None)
    if exact.slot is not None or not isinstance(periods := exact.deadlines, Times):
        return exact.instance()
    divides = [periods.divisor(), *(own.divisor() for key, own in tasks.times.items() if key in OFFSET_KEYS)]
    if tasks.come_from("dbc"):  # its start delays are whole milliseconds
        return exact.instance(as_tick(common_divisor([*divides, SECONDS["ms"]])))
    if fine and isinstance(tasks.durations, Times):
        divides.append(tasks.durations.divisor())
    tick = common_divisor(divides)
    no_choice = set(periods.ratios) == {tick.as_integer_ratio()}
    return exact.instance(as_tick(divided(tick, len(periods)) if no_choice else tick))


def tick_of_offsets(result: Staggered) -> Quantity | None:
    """The longest tick that tells the offsets in use apart, if some fall inside the result's."""
    timing = result.instance.timing
    offsets = timing and timing.times.get("offsets_in_use")
    if not timing or not offsets or not offsets.divisor() % timing.slot:
        return None
    return as_tick(common_divisor([offsets.divisor(), timing.slot]))
