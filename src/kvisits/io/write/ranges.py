"""A large table on one page: each task's range of gaps against its window, the tightest first.

Gaps are drawn as shares of the task's own deadline, so that one scale serves tasks of every rate.
A task without a deadline has its longest gap in that place.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.drawing import BLUE, INK
from kvisits.drawing.layout import BAND, LIMIT, add_chart, add_heading, new_page, text_width
from kvisits.io.text import counted
from kvisits.io.write.labels import gap_texts, mark_axes, schedule_title, task_names
from kvisits.model import Result
from kvisits.timed.service import longest_gaps_of, shortest_gaps_of
from kvisits.values import MAX_VALUE, Ints

Shares: TypeAlias = NDArray[np.float64]

MOST_NAMED = 200
COLUMN_ROWS = 67
OVERVIEW_STEPS = 500  # more tasks are drawn as the widest range of each stretch

_NAME_LENGTHS, _BAR_WIDTHS = (60, 40, 30), (4.6, 1.9, 1.05)  # for one, two and three columns
_FONT = 7  # points
_ROW, _SPACE, _OVERVIEW = 0.14, 0.09, 0.95  # inches, as are the widths
_RANGE: dict[str, Any] = {"color": BLUE, "linewidth": 2.4, "linestyle": "-"}


class Ranges(NamedTuple):
    """As shares of each task's deadline: its min gap, its shortest and longest gaps, and 1 if it has one."""

    opens: Shares
    low: Shares
    high: Shares
    closes: Shares  # NaN without a deadline

    def of(self, tasks: Ints) -> "Ranges":
        return Ranges(*(column[tasks] for column in self))


def ranges_figure(result: Result) -> Any:
    """Up to three columns of named tasks. If that leaves some out, an overview of all comes first."""
    instance, longest, shortest = result.instance, longest_gaps_of(result), shortest_gaps_of(result)
    shortest = np.where(shortest > 0, shortest, longest)  # a lone visit has only its first wait
    min_gaps = np.zeros_like(longest) if instance.min_gaps is None else instance.min_gaps
    bounded = instance.deadlines < MAX_VALUE
    tops = np.where(bounded, instance.deadlines, longest)
    ranges = Ranges(min_gaps / tops, shortest / tops, longest / tops, np.where(bounded, 1, np.nan))
    order = _tightest_first(ranges, tops)
    named = order[:MOST_NAMED]
    columns = np.array_split(named, math.ceil(len(named) / COLUMN_ROWS))
    titles = "task", "gaps", "deadline" if instance.min_gaps is None else "window"
    cells = {
        task: (name, *gap_texts(instance, task, int(shortest[task]), int(longest[task])))
        for task, name in task_names(instance, named.tolist(), _NAME_LENGTHS[len(columns) - 1]).items()
    }
    widths = [
        max(text_width(title, _FONT, "bold"), *(text_width(text, _FONT) for text in texts)) + _SPACE
        for title, *texts in zip(titles, *cells.values(), strict=True)
    ]
    bar, rows = _BAR_WIDTHS[len(columns) - 1], len(columns[0])
    pitch, overview = sum(widths) + bar + 4.5 * _SPACE, len(order) > len(named)
    page, start = new_page(), _scale_start(ranges.of(named))
    for index, tasks in enumerate(columns):
        axes = add_chart(
            page, 0.25 + (_OVERVIEW + 0.5) * overview, rows * _ROW, index * pitch + widths[0], bar
        )
        _draw_column(axes, ranges.of(tasks), rows, start, marks=5 if len(columns) == 1 else 3)
        _write_cells(axes, [titles, *map(cells.__getitem__, tasks.tolist())], widths)
    if overview:
        _draw_overview(add_chart(page, 0.1, _OVERVIEW, 0.4, pitch * len(columns) - 0.7), ranges.of(order))
    shown = f"the {len(named)} tightest of {len(order):,} tasks" if overview else counted(len(order), "task")
    shown += ", tightest first" * bool(bounded.any() and not overview)
    scale = "deadline" if bounded.all() else "deadline, if any" if bounded.any() else "longest"
    keys = {f"shortest to longest gap, as a share of the {scale}": _RANGE}
    keys |= {"allowed window": BAND} | ({"deadline": LIMIT} if bounded.any() else {})
    add_heading(page, f"{schedule_title(instance, result.length or 0)}: the gaps of {shown}", keys)
    return page


def _tightest_first(ranges: Ranges, deadlines: Ints) -> Ints:
    """By the margin to the window's nearer end. Ties go to the wider range, then the shorter deadline."""
    below = np.where((ranges.opens > 0) & (ranges.low >= ranges.opens), ranges.low - ranges.opens, 1)
    margin = np.fmin(ranges.closes - ranges.high, below)
    return np.lexsort((deadlines, (ranges.low - ranges.high).round(12), margin.round(12)))


def _scale_start(ranges: Ranges) -> float:
    """A round share that lies below every gap and min gap, so that narrow windows get the whole width."""
    lowest = min(ranges.low.min(), ranges.opens.min(initial=1, where=ranges.opens > 0))
    return next(start for start in (0.98, 0.9, 0.8, 0.7, 0.6, 0.4, 0.0) if start <= lowest)


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.3g}%"


def _draw_column(axes: Any, ranges: Ranges, rows: int, start: float, marks: int) -> None:
    places, pad = np.arange(len(ranges.low)), 0.03 * (1 - start)
    axes.barh(places, 1 - ranges.opens, 0.8, ranges.opens, **BAND)
    axes.hlines(places, ranges.low, ranges.high, **_RANGE)
    axes.plot(np.r_[ranges.low, ranges.high], np.r_[places, places], "|", color=BLUE, markersize=5.5, mew=1.2)
    axes.plot(np.repeat(ranges.closes, 2), np.c_[places - 0.5, places + 0.5].ravel(), zorder=1, **LIMIT)
    axes.set(xlim=(start - pad, 1 + pad), ylim=(rows - 0.5, -0.5), yticks=[])
    axes.set_xticks(np.linspace(start, 1, marks))
    axes.xaxis.set_major_formatter(_percent)
    axes.tick_params(top=True, labeltop=True, labelsize=_FONT - 1, length=2, pad=1, colors=INK)
    axes.spines["left"].set_visible(False)
    axes.spines["top"].set_visible(True)


def _write_cells(axes: Any, rows: list[tuple[str, str, str]], widths: list[float]) -> None:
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
        np.ones(len(firsts)), edges, baseline=np.minimum.reduceat(ranges.opens, firsts), fill=True, **BAND
    )
    axes.stairs(high, edges, baseline=low, fill=True, color=BLUE, linewidth=0)
    for ends in low, high:  # a range may be thinner than a line
        axes.stairs(ends, edges, baseline=None, color=BLUE, linewidth=1)
    axes.stairs(ranges.closes[firsts], edges, baseline=None, zorder=0, **LIMIT)
    axes.set(xlim=(0, size), ylim=(start, 1 + 0.05 * (1 - start)), yticks=np.linspace(start, 1, 3))
    axes.set_xlabel(f"all {size:,} tasks, tightest first", fontsize=_FONT, labelpad=1)
    axes.yaxis.set_major_formatter(_percent)
    mark_axes([axes.xaxis], None, size)
    axes.tick_params(labelsize=_FONT - 1, length=2, pad=1, colors=INK)
