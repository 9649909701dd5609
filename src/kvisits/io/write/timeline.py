"""The timeline: a row a task, in which the time since its last visit climbs into its allowed window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.check import visit_starts
from kvisits.drawing import BLUE, GREY, INK, PALE
from kvisits.drawing.layout import BAND, LIMIT, add_chart, add_heading, new_page
from kvisits.io.write.labels import (
    gap_texts,
    length_text,
    mark_axes,
    schedule_title,
    slot_of,
    task_names,
    time_label,
)
from kvisits.model import IDLE, Instance, Result
from kvisits.timed.service import longest_gaps_of, shortest_gaps_of
from kvisits.values import MAX_VALUE, Ints

MAX_DRAWN_SLOTS = 2_000_000

_DENSE = 200  # a row with more visits is drawn as a band of this many steps
_HEIGHT = 0.72  # of the deadline above a row's base, in rows


def timeline_figure(result: Result) -> Any:
    """A row for each task, and one for the idle time."""
    instance, shown = result.instance, np.asarray(result.schedule)[:MAX_DRAWN_SLOTS]
    windows, longest = instance.min_gaps is not None, longest_gaps_of(result)
    shortest = shortest_gaps_of(result) if windows else longest
    rows, tall = len(instance) + bool(np.any(shown == IDLE)), len(instance) > 20
    whole = len(shown) == result.length
    page = new_page()
    axes = add_chart(page, 0, rows * (0.22 if tall else 0.42))
    starts = visit_starts(instance, shown)
    owners, bounded = shown[starts], instance.deadlines < MAX_VALUE
    tops = np.where(bounded, instance.deadlines, longest)
    for task, name in task_names(instance, range(len(instance)), 36).items():
        mine = starts[owners == task]
        _draw_row(axes, instance, task, mine, _points(result, task, mine, len(shown), whole), int(tops[task]))
        gaps = int(shortest[task] or longest[task]), int(longest[task])
        _label(axes, -task, name, " / ".join(gap_texts(instance, task, *gaps)))
    if rows > len(instance):
        _draw_idle(axes, -len(instance), shown == IDLE)
    bases = -np.arange(len(instance))
    axes.hlines(bases, 0, len(shown), color="#cccccc", linewidth=0.5)
    axes.hlines(bases[bounded] + _HEIGHT, 0, len(shown), **LIMIT)
    unit = mark_axes([axes.xaxis], slot_of(instance), len(shown))
    axes.set(xlim=(0, len(shown)), ylim=(0.85 - rows, 1), yticks=[], xlabel=time_label(unit))
    axes.spines["left"].set_visible(False)
    axes.tick_params(top=tall, labeltop=tall)
    keys: dict[str, Any] = {"visit": {"color": BLUE}, "time since the last visit": {"color": PALE}}
    keys |= ({"deadline": LIMIT} if bounded.any() else {}) | ({"allowed window": BAND} if windows else {})
    cut = f", the first {length_text(instance, len(shown))} drawn" * (not whole)
    add_heading(page, schedule_title(instance, result.length or 0) + cut, keys, -0.25 * tall)
    title = "gaps / window" if windows else "longest gap / deadline"
    axes.annotate(
        title, (1, 1), (8, 6 + 18 * tall), "axes fraction", "offset points", weight="bold", color=INK
    )
    return page


def _label(axes: Any, base: int, left: str, right: str) -> None:
    beside = {
        "xycoords": ("axes fraction", "data"),
        "textcoords": "offset points",
        "va": "center",
        "color": INK,
    }
    axes.annotate(left, (0, base + _HEIGHT / 2), (-6, 0), ha="right", **beside)
    axes.annotate(right, (1, base + _HEIGHT / 2), (8, 0), **beside)


def _points(result: Result, task: int, starts: Ints, end: int, whole: bool) -> Ints:
    """The task's starts among the `end` slots drawn, with the outer ends of its first and last waits."""
    instance = result.instance
    if instance.visits is None and whole:
        return np.concatenate([starts[-1:] - end, starts, starts[:1] + end])
    unfinished = instance.visits is None or len(starts) < instance.visits[task]
    return np.array([-1, *starts, *[end] * bool(unfinished)])


def _draw_idle(axes: Any, base: int, idle: NDArray[np.bool_]) -> None:
    """The idle slots or, if they are too many to tell apart, their share of each stretch."""
    edges = np.flatnonzero(np.diff(idle, prepend=~idle[:1]))
    if len(edges) > 2 * _DENSE:
        edges = np.linspace(0, len(idle), _DENSE // 2, endpoint=False).astype(int)
    bounds = np.append(edges, len(idle))
    shares = np.add.reduceat(idle.astype(np.int64), edges) / np.diff(bounds)
    axes.stairs(base + _HEIGHT * 0.8 * shares, bounds, baseline=base, fill=True, color=GREY, linewidth=0)
    _label(axes, base, "idle", f"{idle.mean():.0%} of the time")


def _draw_row(axes: Any, instance: Instance, task: int, starts: Ints, points: Ints, top: int) -> None:
    base, rise, gaps = -task, _HEIGHT / top, np.diff(points)
    if instance.min_gaps is not None:
        low = base + min(int(instance.min_gaps[task]) * rise, 0.92 * _HEIGHT)  # an exact period still shows
        axes.axhspan(low, base + _HEIGHT, zorder=2, **BAND)
    if len(starts) > _DENSE:
        edges = np.linspace(0, len(gaps), _DENSE, endpoint=False).astype(int)
        x = np.repeat(np.r_[points[edges], points[-1]], 2)[1:-1]
        y = np.repeat(np.maximum.reduceat(gaps, edges), 2)
        visits = [(starts[0], starts[-1] + 1 - starts[0])]
    else:
        x, y = np.repeat(points, 2)[1:-1], np.c_[np.zeros_like(gaps), gaps].ravel()
        visits = [(start, instance.durations[task]) for start in starts]
    axes.fill_between(x, base, base + y * rise, color=PALE, linewidth=0)
    thickness = _HEIGHT * (0.15 if len(starts) > _DENSE else 0.45)
    axes.broken_barh(visits, (base, thickness), color=BLUE, linewidth=0.6, zorder=3)
