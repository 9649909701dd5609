"""The timeline: a row a task, in which the wait since its last visit climbs towards its deadline."""

import io
import warnings
from typing import Any

import numpy as np

from kvisits.check import visit_starts, worst_gaps
from kvisits.errors import MissingExtraError, require
from kvisits.io.files import note
from kvisits.io.text import counted, printable
from kvisits.model import Instance, Result
from kvisits.timed.gaps import deadline_text, span_text, tightest
from kvisits.timed.units import SECONDS
from kvisits.values import Ints

MAX_ROWS = 200
MAX_DRAWN_SLOTS = 2_000_000

_DENSE = 200  # a row with more visits is drawn as a band of this many steps
_HEIGHT = 0.72  # of the deadline above a row's base, in rows
_WAIT, _VISIT, _DEADLINE, _INK = "#b5d3ea", "#14507d", "#c8452f", "#333333"
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "kvisits",
}


def notebook_svg(result: Result) -> str | None:
    """The timeline as SVG, or None without a schedule or without Matplotlib."""
    try:
        return None if result.schedule is None else picture(result, "svg").decode()
    except MissingExtraError:
        return None


def picture(result: Result, kind: str) -> bytes:
    """The timeline of a result with a schedule, as "svg" or "png"."""
    file = io.BytesIO()
    with require("matplotlib", "plots").rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = _figure(result.instance, np.asarray(result.schedule))
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(file, format=kind, dpi=130, bbox_inches="tight", facecolor="white", metadata=metadata)
    if kind == "png" and any("Glyph" in str(warning.message) for warning in caught):
        note("the font lacks some letters of the names; an .svg picture keeps them")
    return file.getvalue()


def _figure(instance: Instance, slots: Ints) -> Any:
    worst = worst_gaps(instance, slots)
    tasks = tightest(instance, worst, MAX_ROWS)
    shown = slots[:MAX_DRAWN_SLOTS]
    timing = instance.timing
    scale = float(timing.slot / SECONDS[timing.unit]) if timing else 1.0
    height = len(tasks) * (0.42 if len(tasks) <= 20 else 0.22)
    figure = require("matplotlib.figure", "plots").Figure(figsize=(8.5, height))
    axes = figure.add_axes((0, 0, 1, 1))
    starts = visit_starts(instance, shown)
    owners = shown[starts]
    for row, task in enumerate(tasks):
        _draw_row(axes, -row, instance, task, starts[owners == task], len(slots), scale)
        beside = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
            "va": "center",
            "color": _INK,
        }
        level = _HEIGHT / 2 - row
        axes.annotate(printable(instance.label(task), 36), (0, level), (-6, 0), ha="right", **beside)
        gap = f"{span_text(instance, int(worst[task]), task)} / {deadline_text(instance, task)}"
        axes.annotate(gap, (1, level), (8, 0), **beside)
    bases = -np.arange(len(tasks))
    axes.hlines(bases, 0, len(shown) * scale, color="#cccccc", linewidth=0.5)
    axes.hlines(bases + _HEIGHT, 0, len(shown) * scale, color=_DEADLINE, linewidth=0.7, linestyle=(0, (4, 3)))
    axes.set(xlim=(0, len(shown) * scale), ylim=(0.85 - len(tasks), 1), yticks=[])
    axes.set_xlabel(f"time ({timing.unit})" if timing else "slots from the start")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=8, integer=timing is None)
    axes.spines[["left", "right", "top"]].set_visible(False)
    _draw_heading(axes, _title(instance, len(slots)), ticks_on_top=len(tasks) > 20)
    return figure


def _draw_row(
    axes: Any, base: int, instance: Instance, task: int, starts: Ints, length: int, scale: float
) -> None:
    """`starts` are the task's 0-based starts among the drawn slots of a schedule of `length`."""
    rise, end = _HEIGHT / int(instance.deadlines[task]), min(length, MAX_DRAWN_SLOTS)
    if instance.visits is None and end == length:
        points = np.r_[starts[-1] - length, starts, starts[0] + length]
    else:
        unfinished = instance.visits is None or len(starts) < instance.visits[task]
        points = np.r_[-1, starts, [end] * bool(unfinished)]
    gaps = np.diff(points)
    if len(starts) > _DENSE:
        edges = np.linspace(0, len(gaps), _DENSE, endpoint=False).astype(int)
        x = np.repeat(np.r_[points[edges], points[-1]], 2)[1:-1]
        y = np.repeat(np.maximum.reduceat(gaps, edges), 2)
        visits = [(starts[0] * scale, (starts[-1] + 1 - starts[0]) * scale)]
    else:
        x, y = np.repeat(points, 2)[1:-1], np.c_[np.zeros_like(gaps), gaps].ravel()
        visits = [(start * scale, instance.durations[task] * scale) for start in starts]
    axes.fill_between(x * scale, base, base + y * rise, color=_WAIT, linewidth=0)
    thickness = _HEIGHT * (0.15 if len(starts) > _DENSE else 0.45)
    axes.broken_barh(visits, (base, thickness), color=_VISIT, linewidth=0.6, zorder=3)


def _title(instance: Instance, length: int) -> str:
    title = f"{'A cycle' if instance.visits is None else 'A schedule'} of {counted(length, 'slot')}"
    if instance.timing:
        title += f" of {span_text(instance, 1)}"
    if length > MAX_DRAWN_SLOTS:
        title += f", the first {MAX_DRAWN_SLOTS:,} drawn"
    if len(instance) > MAX_ROWS:
        title += f": the {MAX_ROWS} tightest of {len(instance):,} tasks"
    return title


def _draw_heading(axes: Any, title: str, ticks_on_top: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    axes.tick_params(top=ticks_on_top, labeltop=ticks_on_top)
    lift = 18 if ticks_on_top else 2
    above = {"xycoords": "axes fraction", "textcoords": "offset points", "color": _INK}
    axes.annotate(title, (0, 1), (0, lift + 24), fontsize=11, fontweight="bold", **above)
    axes.annotate("worst gap / deadline", (1, 1), (8, 4), fontweight="bold", **above)
    axes.legend(
        [
            Patch(color=_VISIT),
            Patch(color=_WAIT),
            Line2D([], [], color=_DEADLINE, linewidth=1, dashes=(4, 3)),
        ],
        ["visit", "wait since the last visit", "deadline"],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=offset_copy(axes.transAxes, axes.figure, y=lift / 72),
        ncols=3,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
    )
