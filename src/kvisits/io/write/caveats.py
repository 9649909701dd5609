"""What a staggered result rests on, and which tasks are late: lines on the screen, and otherwise notes."""

from fractions import Fraction

from kvisits.io.text import NAME_WIDTH, counted, printable, some
from kvisits.model import Result, Staggered
from kvisits.model.queues import only_bounds, slots_a_load, unproved
from kvisits.model.units import natural_unit, show_time
from kvisits.timed.tasks import Tasks
from kvisits.timed.ticks import is_rounded

MOST_NAMED = 20
ONE_CLOCK = "one clock for all senders is assumed; where each has its own, more frames can meet"


def caveats(result: Staggered, tasks: Tasks) -> dict[str, list[str]]:
    """The lines under each heading, if it has any."""
    found = {"late": _late(result), "assumes": _assumed(result), "clock": _clocks(result, tasks)}
    found["assumes"] += ["the periods as rounded to ticks, not as written"] * is_rounded(tasks)
    return {heading: lines for heading, lines in found.items() if lines}


def time_text(result: Staggered, slots: int | Fraction | None) -> str:
    """A wait or a response."""
    if slots is None or not (timing := result.instance.timing):
        return "no bound" if slots is None else str(slots)
    return show_time(slots * timing.slot, natural_unit(slots * timing.slot or timing.slot, "h"))


def name_text(result: Result, task: int) -> str:
    """A task's name, for a line."""
    return printable(result.instance.label(task), NAME_WIDTH)


def _late(result: Staggered) -> list[str]:
    if result.responses and (late := unproved(result, result.responses)):
        others = "; the others are proved on time" * (len(late) < len(result.responses))
        return [f"not proved on time: {some([name_text(result, task) for task in late], MOST_NAMED)}{others}"]
    slots, ends = slots_a_load(result), "may end" if only_bounds(result) else "ends"
    rows = zip(result.waits or (), result.loads, result.instance.periods.tolist(), strict=False)
    lines = [
        f"{name_text(result, task)} {ends} {time_text(result, past)} past its period"
        for task, (wait, load, period) in enumerate(rows)
        if (past := wait + load * slots - period) > 0
    ]
    return lines[:MOST_NAMED] + [f"... and {len(lines) - MOST_NAMED:,} more"] * (len(lines) > MOST_NAMED)


def _assumed(result: Staggered) -> list[str]:
    if result.instance.calendars:
        return [
            "only starts count, and no job relies on its minute; --keep FILE holds the jobs that it lists"
        ]
    if not result.responses:
        return []
    events = f"event frames count only as blocking, for {time_text(result, result.blocking)}"
    events += "; one that wins arbitration can add more"
    return [
        "no jitter, no errors, and each node sends its lowest identifier first",
        events if result.blocking else "no event frames",
        *["transport messages count as event frames, and get no bound"] * (None in (result.priorities or ())),
    ]


def _clocks(result: Staggered, tasks: Tasks) -> list[str]:
    senders, noun, lines = result.instance.senders or (), "frame" if tasks.on_can else "task", []
    if several := sum("|" in own for own in senders):
        lines.append(f"{counted(several, noun)} with several senders: each is taken as sent by the first")
    if none := senders.count(""):
        lines.append(f"{counted(none, noun)} without a sender: each is on a clock of its own")
    if tasks.on_can and not senders and not tasks.one_clock:
        offset_free = ", so the responses ignore the offsets" * bool(result.responses)
        lines.append(f"no senders are named{offset_free}: name them, or give --one-clock")
    if result.clocks and not result.responses and (any(result.waits or ()) or (result.peak or 0) > 1):
        lines.append("the hyperperiod is too long to walk, so the figures are safe bounds")
    return lines
