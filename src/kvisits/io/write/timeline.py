"""The timeline: a row a task, in which the wait since its last visit climbs into its allowed window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.check import visit_starts
from kvisits.drawing import BLUE, GREEN, GREY, INK, PALE, RED, new_figure
from kvisits.io.text import counted, printable
from kvisits.model import IDLE, Instance, Result
from kvisits.model.gaps import deadline_text, min_gap_text, span_text
from kvisits.model.units import SECONDS
from kvisits.timed.service import longest_gaps_of, shortest_gaps_of
from kvisits.values import MAX_VALUE, Ints

MAX_DRAWN_SLOTS = 2_000_000

_DENSE = 200  # a row with more visits is drawn as a band of this many steps
_HEIGHT = 0.72  # of the deadline above a row's base, in rows


def timeline_figure(result: Result) -> Any:
    """A row for each task, and one for the idle time."""
    instance, worst, shown = (
        result.instance,
        longest_gaps_of(result),
        np.asarray(result.schedule)[:MAX_DRAWN_SLOTS],
    )
    least = worst if instance.min_gaps is None else shortest_gaps_of(result)  # shown only beside a window
    rows = len(instance) + bool(np.any(shown == IDLE))
    whole = len(shown) == result.length
    timing = instance.timing
    scale = float(timing.slot / SECONDS[timing.unit]) if timing else 1.0
    height = rows * (0.42 if len(instance) <= 20 else 0.22)
    figure = new_figure(figsize=(8.5, height))
    axes = figure.add_axes((0, 0, 1, 1))
    starts = visit_starts(instance, shown)
    owners, bounded = shown[starts], instance.deadlines < MAX_VALUE
    tops = np.where(bounded, instance.deadlines, worst)
    for task in range(len(instance)):
        mine = starts[owners == task]
        points = _points(result, task, mine, len(shown), whole)
        _draw_row(axes, -task, instance, task, mine, points, scale, int(tops[task]))
        gaps = [span_text(instance, int(gap), task) for gap in (least[task], worst[task]) if gap]
        asked = [min_gap_text(instance, task), deadline_text(instance, task)]
        figures = " / ".join(
            _range(texts[-1:] if instance.min_gaps is None else texts) for texts in (gaps, asked)
        )
        _label(axes, -task, printable(instance.label(task), 36), figures)
    if rows > len(instance):
        _draw_idle(axes, -len(instance), shown == IDLE, scale)
    bases = -np.arange(len(instance))
    axes.hlines(bases, 0, len(shown) * scale, color="#cccccc", linewidth=0.5)
    axes.hlines(
        bases[bounded] + _HEIGHT, 0, len(shown) * scale, color=RED, linewidth=0.7, linestyle=(0, (4, 3))
    )
    axes.set(xlim=(0, len(shown) * scale), ylim=(0.85 - rows, 1), yticks=[])
    axes.set_xlabel(f"time ({timing.unit})" if timing else "slots from the start")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=8, integer=timing is None)
    axes.spines[["left", "right", "top"]].set_visible(False)
    cut = "" if whole else f", the first {len(shown):,} drawn"
    _draw_heading(
        axes, title_of(result) + cut, instance.min_gaps is not None, ticks_on_top=len(instance) > 20
    )
    return figure


def _range(texts: list[str]) -> str:
    return " to ".join(dict.fromkeys(text for text in texts if text != "-"))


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


def _draw_idle(axes: Any, base: int, idle: NDArray[np.bool_], scale: float) -> None:
    """The idle slots or, if they are too many to tell apart, their share of each stretch."""
    edges = np.flatnonzero(np.diff(idle, prepend=~idle[:1]))
    if len(edges) > 2 * _DENSE:
        edges = np.linspace(0, len(idle), _DENSE // 2, endpoint=False).astype(int)
    bounds = np.append(edges, len(idle))
    shares = np.add.reduceat(idle.astype(np.int64), edges) / np.diff(bounds)
    axes.stairs(
        base + _HEIGHT * 0.8 * shares, bounds * scale, baseline=base, fill=True, color=GREY, linewidth=0
    )
    _label(axes, base, "idle", f"{idle.mean():.0%} of the time")


def _draw_row(
    axes: Any, base: int, instance: Instance, task: int, starts: Ints, points: Ints, scale: float, top: int
) -> None:
    rise, gaps = _HEIGHT / top, np.diff(points)
    if instance.min_gaps is not None:
        low = base + min(int(instance.min_gaps[task]) * rise, 0.92 * _HEIGHT)  # an exact period still shows
        axes.axhspan(low, base + _HEIGHT, color=GREEN, alpha=0.22, linewidth=0, zorder=2)
    if len(starts) > _DENSE:
        edges = np.linspace(0, len(gaps), _DENSE, endpoint=False).astype(int)
        x = np.repeat(np.r_[points[edges], points[-1]], 2)[1:-1]
        y = np.repeat(np.maximum.reduceat(gaps, edges), 2)
        visits = [(starts[0] * scale, (starts[-1] + 1 - starts[0]) * scale)]
    else:
        x, y = np.repeat(points, 2)[1:-1], np.c_[np.zeros_like(gaps), gaps].ravel()
        visits = [(start * scale, instance.durations[task] * scale) for start in starts]
    axes.fill_between(x * scale, base, base + y * rise, color=PALE, linewidth=0)
    thickness = _HEIGHT * (0.15 if len(starts) > _DENSE else 0.45)
    axes.broken_barh(visits, (base, thickness), color=BLUE, linewidth=0.6, zorder=3)


def title_of(result: Result) -> str:
    """What the schedule is, and how long."""
    instance, length = result.instance, len(result.schedule or ())
    title = f"{'A cycle' if instance.visits is None else 'A schedule'} of {counted(length, 'slot')}"
    if instance.timing:
        title += f" of {span_text(instance, 1)}"
    return title


def _draw_heading(axes: Any, title: str, windows: bool, ticks_on_top: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    axes.tick_params(top=ticks_on_top, labeltop=ticks_on_top)
    lift = 18 if ticks_on_top else 2
    above = {"xycoords": "axes fraction", "textcoords": "offset points", "color": INK}
    axes.annotate(title, (0, 1), (0, lift + 24), fontsize=11, fontweight="bold", **above)
    axes.annotate(
        "gaps / window" if windows else "worst gap / deadline", (1, 1), (8, 4), fontweight="bold", **above
    )
    axes.legend(
        [
            Patch(color=BLUE),
            Patch(color=PALE),
            Line2D([], [], color=RED, linewidth=1, dashes=(4, 3)),
            Patch(color=GREEN, alpha=0.22, linewidth=0),
        ][: 3 + windows],
        ["visit", "wait since the last visit", "deadline", "allowed window"][: 3 + windows],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=offset_copy(axes.transAxes, axes.figure, y=lift / 72),
        ncols=4,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
    )
