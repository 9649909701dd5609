"""The load of each tick, before and after staggering."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from kvisits.check.calendars import busiest_minutes
from kvisits.check.peak import offsets_before
from kvisits.drawing import BLUE, GREY
from kvisits.drawing.layout import HEADING, LIMIT, WIDTH, add_chart, add_heading, new_page
from kvisits.io.write.labels import amount_text, length_text, mark_axes, slot_of, time_label
from kvisits.model import Staggered
from kvisits.model.calendars import HOUR
from kvisits.model.queues import clock_count, slots_a_load
from kvisits.timed.staggering import offsets_text, peak_before
from kvisits.values import Ints, common_multiple

MAX_TICKS = 1_000_000
SHOWN_SHARE = 0.9  # of the tasks have a whole period in the picture, if the cycle is too long for it
MOST_BARS = 1500  # more ticks are drawn as the busiest of each stretch

_HEIGHT = 1.5  # inches, of each chart


def loads_figure(result: Staggered) -> Any:
    """Two charts over the same ticks, each with a scale of its own."""
    instance, timing = result.instance, result.instance.timing
    usual = int(np.quantile(instance.periods, SHOWN_SHARE, method="higher"))
    ticks = min(max(usual, MOST_BARS // 2), MAX_TICKS)
    ticks = (cycle := common_multiple(instance.periods, max(ticks, MOST_BARS))) or ticks
    ticks = HOUR if instance.calendars else ticks
    step = math.ceil(ticks / MOST_BARS)
    edges = np.append(np.arange(0, ticks, step), ticks)
    size = result.load_unit if result.by == "load" else None
    earlier, peak, bound = peak_before(result), result.peak or 0, result.bound or 0
    proof = f"at least {amount_text(size, bound)}"
    proof = "the least possible" + " at this tick" * bool(timing) if peak == bound else proof
    before = (result.before is not None and offsets_before(instance)) or [0] * len(instance)
    start, staggered = offsets_text(result).partition(",")[0].capitalize(), {"color": BLUE, "linestyle": "-"}
    titles = (
        f"{start}: a peak of {amount_text(size, earlier)}",
        f"Staggered: a peak of {amount_text(size, peak)}, {proof}",
    )
    lines = ("peak when staggered", peak, staggered | {"linewidth": 1}), ("lower bound", bound, LIMIT)
    what = "load a tick" if size or max(result.loads) > 1 else "tasks a tick"
    what = "tasks at once" if result.by == "overlap" else what
    page = new_page()
    for row, (offsets, color) in enumerate([(before, GREY), (result.offsets or (), BLUE)]):
        top, (key, level, style) = row * (_HEIGHT + HEADING + 0.3), lines[row]
        axes = add_chart(page, top, _HEIGHT, width=WIDTH - 0.5)
        tops = np.maximum.reduceat(_tick_loads(result, offsets, ticks), edges[:-1]).astype(float)
        axes.stairs(tops, edges, fill=True, color=color, linewidth=0)
        if np.count_nonzero(tops) < len(tops) / 2:  # a lone tick is thinner than a pixel
            axes.stairs(tops, edges, color=color, linewidth=0.6)
        axes.axhline(float(level), **style)
        highest = 1.1 * max(tops.max(), peak, 1)
        unit = mark_axes([axes.yaxis], size, highest, most=6)
        axes.set(ylabel=what + f" ({unit})" * bool(unit), xlim=(-0.005 * ticks, ticks), ylim=(0, highest))
        unit = mark_axes([axes.xaxis], slot_of(instance), ticks)
        add_heading(page, titles[row], {key: style}, top)
    shown = f"the {'cycle of' if cycle else 'first'} {length_text(instance, ticks, 'tick')}"
    shown += f", in ticks of {length_text(instance, 1)}" * bool(timing)
    shown += f", the busiest of every {step:,}" * (step > 1)
    shown += ", on the busiest resource in each" * (len(result.parts) > 1)
    shown += ", with all senders in phase" * (clock_count(instance) > 1)
    shown = "each minute of the hour, at its busiest" if instance.calendars else shown
    axes.set_xlabel(f"{time_label(unit) if unit else 'tick'}: {shown}")
    return page


def _tick_loads(result: Staggered, offsets: Sequence[int], ticks: int) -> Ints:
    """The load of each tick, on the resource that is busiest in it."""
    if result.instance.calendars:
        return busiest_minutes(result.instance, offsets)
    periods, most, slots = result.instance.periods.tolist(), np.zeros(ticks, np.int64), slots_a_load(result)
    for part in result.parts:
        loads, totals = np.zeros(ticks, np.int64), Counter[tuple[int, int]]()
        for task in part.tasks:
            period, offset, load = periods[task], offsets[task], result.loads[task]
            if result.by == "overlap":
                laps, rest = divmod(math.ceil(load * slots), period)
                loads += laps + ((np.arange(ticks) - offset) % period < rest)
            else:
                totals[period, offset % period] += load
        for (period, offset), load in totals.items():
            loads[offset::period] += load
        np.maximum(most, loads, out=most)
    return most
