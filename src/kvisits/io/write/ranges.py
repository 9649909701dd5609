"""A large table on one page: each task's range of gaps against its window, the tightest first.

Gaps are drawn as shares of the task's own deadline, so that one scale serves tasks of every rate.
"""

import math
from collections import Counter
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.drawing import BLUE, GREEN, INK, RED, new_figure
from kvisits.io.text import counted, printable
from kvisits.io.write.timeline import title_of
from kvisits.model import Instance, Result
from kvisits.model.gaps import deadline_text, min_gap_text, span_text
from kvisits.timed.service import longest_gaps_of, shortest_gaps_of
from kvisits.values import Ints

Shares: TypeAlias = NDArray[np.float64]

MOST_NAMED = 200
COLUMN_ROWS = 67
OVERVIEW_STEPS = 500  # more tasks are drawn as the widest range of each stretch

_NAME_LENGTHS, _BAR_WIDTHS = (60, 40, 30), (4.6, 1.9, 1.05)  # for one, two and three columns
_FONT = 7  # points
_ROW, _SPACE, _HEADING, _OVERVIEW = 0.14, 0.09, 0.85, 1.45  # inches, as are the widths
_BAND: dict[str, Any] = {"color": GREEN, "alpha": 0.22, "linewidth": 0}
_DASHED: dict[str, Any] = {"color": RED, "linewidth": 0.8, "dashes": (4, 3)}


class Ranges(NamedTuple):
    """For each task, as shares of its deadline: where its window opens, and its least and greatest gaps."""

    opens: Shares
    low: Shares
    high: Shares

    def of(self, tasks: Ints) -> "Ranges":
        return Ranges(*(column[tasks] for column in self))


def ranges_figure(result: Result) -> Any:
    """Up to three columns of named tasks. If that leaves some out, an overview of all comes first."""
    instance, worst, least = result.instance, longest_gaps_of(result), shortest_gaps_of(result)
    least = np.where(least > 0, least, worst)  # a lone visit has only its first wait
    min_gaps = np.zeros_like(worst) if instance.min_gaps is None else instance.min_gaps
    ranges = Ranges(*(gaps / instance.deadlines for gaps in (min_gaps, least, worst)))
    order = _tightest_first(ranges, instance.deadlines)
    named = order[:MOST_NAMED]
    columns = np.array_split(named, math.ceil(len(named) / COLUMN_ROWS))
    titles, cells = _cells(
        result, _names(instance, named.tolist(), _NAME_LENGTHS[len(columns) - 1]), least, worst
    )
    widths = [max(map(_width, set(texts))) + _SPACE for texts in zip(titles, *cells.values(), strict=True)]
    bar, rows = _BAR_WIDTHS[len(columns) - 1], len(columns[0])
    pitch, overview = sum(widths) + bar + 4.5 * _SPACE, len(order) > len(named)
    size = pitch * len(columns), rows * _ROW + _HEADING + _OVERVIEW * overview
    figure = new_figure(figsize=size)

    def place(left: float, bottom: float, width: float, height: float) -> Any:
        return figure.add_axes((left / size[0], bottom / size[1], width / size[0], height / size[1]))

    start = _scale_start(ranges.of(named))
    for index, tasks in enumerate(columns):
        axes = place(index * pitch + widths[0], 0, bar, rows * _ROW)
        _draw_column(axes, ranges.of(tasks), rows, start, ticks=5 if len(columns) == 1 else 3)
        _write_cells(axes, [titles, *map(cells.__getitem__, tasks.tolist())], widths)
    if overview:
        _draw_overview(place(0.4, rows * _ROW + 0.65, size[0] - 0.7, _OVERVIEW - 0.5), ranges.of(order))
    shown = f"the {len(named)} tightest of {len(order):,} tasks" if overview else counted(len(order), "task")
    _draw_heading(figure, f"{title_of(result)}: the gaps of {shown}" + ", tightest first" * (not overview))
    return figure


def _tightest_first(ranges: Ranges, deadlines: Ints) -> Ints:
    """By the room to the nearer end of the window. Ties go to the wider range, then the shorter deadline."""
    below = np.where((ranges.opens > 0) & (ranges.low >= ranges.opens), ranges.low - ranges.opens, 1)
    room = np.minimum(1 - ranges.high, below)
    return np.lexsort((deadlines, (ranges.low - ranges.high).round(12), room.round(12)))


def _scale_start(ranges: Ranges) -> float:
    """A round share that lies below every gap and least gap, so that narrow windows get the whole width."""
    lowest = min(ranges.low.min(), ranges.opens.min(initial=1, where=ranges.opens > 0))
    return next(start for start in (0.98, 0.9, 0.8, 0.7, 0.6, 0.4, 0.0) if start <= lowest)


def _names(instance: Instance, tasks: list[int], length: int) -> dict[int, str]:
    """The tasks' names, cut to this length. Any that then look alike end in their index."""
    names = {task: printable(instance.label(task), length) for task in tasks}
    counts = Counter(names.values())
    return {task: name if counts[name] == 1 else f"{name} #{task}" for task, name in names.items()}


def _cells(
    result: Result, names: dict[int, str], least: Ints, worst: Ints
) -> tuple[list[str], dict[int, list[str]]]:
    """The titles of the columns of text, and each named task's row."""
    instance = result.instance
    titles = ["task", "gaps", "deadline" if instance.min_gaps is None else "window"]
    rows = {}
    for task, name in names.items():
        gaps = (span_text(instance, int(gap[task]), task) for gap in (least, worst))
        rows[task] = [
            name,
            _span(*gaps),
            _span(min_gap_text(instance, task), deadline_text(instance, task)),
        ]
    return titles, rows


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.3g}%"


def _span(low: str, high: str) -> str:
    """Such as "90-110 ms", with a dash. A lower end that is absent or the same is left out."""
    if low in ("-", high):
        return high
    number, _, unit = low.partition(" ")
    return f"{number if unit == high.partition(' ')[2] else low}\N{EN DASH}{high}"


def _width(text: str) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=_FONT, weight="bold" if text in ("deadline", "window", "offset") else "normal")
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def _draw_column(axes: Any, ranges: Ranges, rows: int, start: float, ticks: int) -> None:
    places, pad = np.arange(len(ranges.low)), 0.03 * (1 - start)
    axes.barh(places, 1 - ranges.opens, 0.8, ranges.opens, **_BAND)
    axes.hlines(places, ranges.low, ranges.high, color=BLUE, linewidth=2.4)
    axes.plot(np.r_[ranges.low, ranges.high], np.r_[places, places], "|", color=BLUE, markersize=5.5, mew=1.2)
    axes.plot([1, 1], [-0.5, len(places) - 0.5], zorder=1, **_DASHED)
    axes.set(xlim=(start - pad, 1 + pad), ylim=(rows - 0.5, -0.5), yticks=[])
    axes.set_xticks(np.linspace(start, 1, ticks))
    axes.xaxis.set_major_formatter(_percent)
    axes.tick_params(top=True, labeltop=True, labelsize=_FONT - 1, length=2, pad=1, colors=INK)
    axes.spines[["left", "right"]].set_visible(False)


def _write_cells(axes: Any, rows: list[list[str]], widths: list[float]) -> None:
    """Each task's name to the left of its bar and its figures to the right, under the first row's titles."""
    anchors = [(0, -widths[0], "left"), *((1, end + _SPACE, "right") for end in accumulate(widths[1:]))]
    for place, texts in enumerate(rows, -1):
        for text, (side, inches, align) in zip(texts, anchors, strict=True):
            axes.annotate(
                text,
                (side, place if place >= 0 else -1.2),
                (72 * inches, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                annotation_clip=False,
                ha=align,
                va="center_baseline",
                fontsize=_FONT,
                fontweight="normal" if place >= 0 else "bold",
                color=INK,
            )


def _draw_overview(axes: Any, ranges: Ranges) -> None:
    size, start = len(ranges.low), _scale_start(ranges)
    firsts = np.linspace(0, size, min(size, OVERVIEW_STEPS), endpoint=False).astype(int)
    edges = np.append(firsts, size)
    low, high = np.minimum.reduceat(ranges.low, firsts), np.maximum.reduceat(ranges.high, firsts)
    axes.stairs(
        np.ones(len(firsts)), edges, baseline=np.minimum.reduceat(ranges.opens, firsts), fill=True, **_BAND
    )
    axes.stairs(high, edges, baseline=low, fill=True, color=BLUE, linewidth=0)
    for ends in low, high:  # a range may be thinner than a line
        axes.stairs(ends, edges, baseline=None, color=BLUE, linewidth=1)
    axes.axhline(1, zorder=0, **_DASHED)
    axes.set(xlim=(0, size), ylim=(start, 1 + 0.05 * (1 - start)), yticks=np.linspace(start, 1, 3))
    axes.set_xlabel(f"all {size:,} tasks, tightest first", fontsize=_FONT, labelpad=1)
    axes.yaxis.set_major_formatter(_percent)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(labelsize=_FONT - 1, length=2, pad=1, colors=INK)
    axes.spines[["right", "top"]].set_visible(False)


def _draw_heading(figure: Any, title: str) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    figure.text(0, 1, title, va="top", fontsize=11, fontweight="bold", color=INK)
    figure.legend(
        [Line2D([], [], color=BLUE, linewidth=2.4), Patch(**_BAND), Line2D([], [], **_DASHED)],
        ["least to greatest gap, as a share of the deadline", "allowed window", "deadline"],
        loc="upper left",
        bbox_to_anchor=(0, 1 - 0.27 / figure.get_figheight()),
        ncols=3,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
    )
