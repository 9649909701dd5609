"""The chart of exact periods, and of any system: a lane a resource, in strips that show each visit."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kvisits.drawing import GREY, INK, RED
from kvisits.drawing.layout import WIDTH, add_chart, add_heading, new_page, spread, text_width
from kvisits.io.text import counted
from kvisits.io.write.labels import (
    amount_text,
    length_text,
    mark_axes,
    short_names,
    slot_of,
    task_names,
    time_label,
)
from kvisits.io.write.series import series_of
from kvisits.model import Result
from kvisits.model.chains import latencies
from kvisits.systems.system import System
from kvisits.values import Ints

MOST_VISITS = 16  # that a lane has in one strip, on average
MOST_LANES = 16
ALL_LANES = 12  # in all strips together, if there are several
MOST_STRIPS = 5
MOST_DRAWN = 400  # visits in one lane of a strip
SHORT_CYCLE = 3  # a cycle of up to so many strips is drawn whole
BLUES = "#2a6ca3", "#8fbde0", "#4f9bd6"
CHAIN_COLORS = "#e08214", "#4c9a5a", "#8e5fb0", "#c8452f", "#17a2b8", "#8c6d31", "#d6619e"

_BAR, _STEM, _UNDER, _AXIS = 0.2, 0.07, 0.27, 0.34  # inches: a visit, its name's stem, its latency, an axis
_FONT, _SLANT = 7, 36  # of the names, in points and degrees
_NAME_GAP = 0.2  # inches between slanted names
_FIXED: dict[str, Any] = {"color": RED, "marker": "^", "markersize": 5, "linestyle": ""}
_CLEAR = {"color": "white", "pad": 0, "linewidth": 0, "alpha": 0.85}  # behind text that arrows may cross


class _Chart(NamedTuple):
    """A column for each field of the series, and how to draw them."""

    result: Result
    lanes: list[str]
    tasks: Ints
    homes: Ints  # the index of the lane
    periods: Ints
    offsets: Ints
    colors: dict[int, str]  # of the tasks in chains


class _Visit(NamedTuple):
    """The part of a visit that lies in a strip, in slots from the start of that."""

    left: int
    right: int
    task: int
    first: bool  # whether the task's first visit begins here


def lanes_figure(result: Result) -> Any:
    """Equal strips: a short cycle, or else those in which chains, fixed offsets and the rest begin."""
    instance, series = result.instance, series_of(result)
    every = [part.resource for part in result.parts]
    lanes, chains = every[:MOST_LANES], System(instance).chains
    rows = [
        (task, lanes.index(home), period, offset) for task, home, period, offset in series if home in lanes
    ]
    linked = np.flatnonzero(np.bincount(chains)[chains] > 1)
    ranks = np.unique(chains[linked], return_inverse=True)[1] % len(CHAIN_COLORS)
    colors = {task: CHAIN_COLORS[rank] for task, rank in zip(linked.tolist(), ranks, strict=True)}
    tasks, homes, periods, offsets = np.array(rows).T
    chart = _Chart(result, lanes, tasks, homes, periods, offsets, colors)
    width = _width(chart)
    strips = _strips(chart, width)
    visits = [[_visits(chart, lane, start, start + width) for lane in range(len(lanes))] for start in strips]
    names = task_names(instance, {own.task for strip in visits for lane in strip for own in lane}, 20)
    page, top = new_page(), 0.0
    for start, strip in zip(strips, visits, strict=True):
        axes = add_chart(page, top, 1)
        height = _draw_strip(axes, chart, strip, names, start, width)
        axes.set_position((0, -top - height, WIDTH, height))
        top += height + _AXIS
    unit = mark_axes([own.xaxis for own in page.axes], slot_of(instance), width, strips)
    axes.set_xlabel(time_label(unit))
    title = f"{counted(len(instance), 'task')}" + f" on {len(every):,} resources" * (len(every) > 1)
    title += f", the first {len(lanes)} drawn" * (len(every) > len(lanes))
    if (length := result.length or 0) < 10**15:
        whole = all(start in strips for start in range(0, length, width))
        title += f": {'a' if whole else 'parts of a'} cycle of {length_text(instance, length)}"
    keys = {"a chain, with its latency": _fill(CHAIN_COLORS[0])} if colors else {}
    add_heading(page, title, keys | ({"fixed offset": _FIXED} if "fixed_offsets" in instance.columns else {}))
    return page


def _width(chart: _Chart) -> int:
    """The slots of a strip: a multiple or a part of the shortest period, or a part of a short cycle."""
    shortest, rate = int(chart.periods.min()), np.bincount(chart.homes, 1 / chart.periods).max()
    durations = chart.result.instance.durations[chart.tasks]
    width = max(min(MOST_VISITS / rate, 40 * float(np.median(durations))), 2.0 * float(durations.max()))
    whole = int(width // shortest) * shortest or -(-shortest // round(shortest / width))
    length = max(chart.result.length or 0, 1)
    if length > SHORT_CYCLE * whole:
        return whole
    return -(-length // -(-length // whole))  # so that the last strip ends with the cycle


def _strips(chart: _Chart, width: int) -> list[int]:
    """Where each begins."""
    instance, most = chart.result.instance, min(MOST_STRIPS, max(ALL_LANES // len(chart.lanes), 1))
    firsts = chart.offsets // width
    chained = np.isin(chart.tasks, list(chart.colors))
    notable = [
        *np.sort(firsts[chained]),
        *np.sort(firsts[instance.anchored[chart.tasks]]),
        *np.unique(firsts),
    ]
    end = max(chart.result.length or 0, int(chart.offsets.max()) + 1)
    following = (index for index in range(most) if index * width < end <= SHORT_CYCLE * width)
    indices = dict.fromkeys(map(int, [firsts.min(), *notable, *following]))
    return [index * width for index in sorted(list(indices)[:most])]


def _visits(chart: _Chart, lane: int, start: int, end: int) -> list[_Visit]:
    """Those that reach into a strip, from the left."""
    durations, mine, found = chart.result.instance.durations, chart.homes == lane, []
    for task, period, offset in np.c_[chart.tasks, chart.periods, chart.offsets][mine].tolist():
        duration = int(durations[task])
        skipped = max(0, (start - duration - offset) // period + 1)
        for begin in range(offset + skipped * period, end, period)[:MOST_DRAWN]:
            left, right = max(begin, start) - start, min(begin + duration, end) - start
            found.append(_Visit(left, right, task, start <= begin == offset))
    return sorted(found)[:MOST_DRAWN]


def _fill(color: str) -> dict[str, Any]:
    """Pale enough to write on."""
    tint = [0.6 + 0.4 * own / 255 for own in bytes.fromhex(color[1:])]
    return {"facecolor": tint, "edgecolor": color, "linewidth": 0.6}


def _draw_strip(
    axes: Any, chart: _Chart, strip: list[list[_Visit]], names: dict[int, str], start: int, width: int
) -> float:
    """Lanes from the top, each as high as its labels need. Heights are inches, and their sum is returned."""
    instance, bases, level = chart.result.instance, list[float](), 0.0
    fixed, clear = instance.times("fixed_offsets"), _CLEAR if chart.colors else None
    for visits in strip:
        level += _BAR + _STEM + max(_name_heights(visits, names, width), default=0)
        bases.append(-level)
        axes.axhspan(-level, _BAR - level, color="#f3f3f3", linewidth=0, zorder=0)
        fills = [_fill(chart.colors.get(own.task, BLUES[own.task % len(BLUES)])) for own in visits]
        styles = {key: [own[key] for own in fills] for key in fills[0]} if fills else {}
        axes.broken_barh([(own.left, own.right - own.left) for own in visits], (-level, _BAR), **styles)
        _draw_names(axes, visits, names, -level, width, clear)
        marked = [own.left for own in visits if own.first and start + own.left == fixed[own.task]]
        axes.plot(marked, [-level - 0.05] * len(marked), clip_on=False, **_FIXED)
        level += _UNDER if any(own.first and own.task in chart.colors for own in visits) else 0.12
    axes.set(xlim=(0, width), ylim=(-level, 0))
    if instance.after:
        _draw_chains(axes, chart, strip, bases, start, width)
    axes.set_yticks(np.add(bases, _BAR / 2), short_names(enumerate(chart.lanes), 20).values())
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return level


def _fits(visit: _Visit, name: str, width: int) -> bool:
    return text_width(name, _FONT) + 0.05 < WIDTH * (visit.right - visit.left) / width


def _name_heights(visits: list[_Visit], names: dict[int, str], width: int) -> Iterator[float]:
    slanted = (names[own.task] for own in visits if not _fits(own, names[own.task], width))
    return (0.12 + text_width(name, _FONT) * math.sin(math.radians(_SLANT)) for name in slanted)


def _draw_names(
    axes: Any, visits: list[_Visit], names: dict[int, str], base: float, width: int, clear: Any
) -> None:
    """Each name in its visit if it fits, and else slanted above it."""
    slanted, top, inch = [], base + _BAR, width / WIDTH
    for visit in visits:
        name, middle = names[visit.task], (visit.left + visit.right) / 2
        if _fits(visit, name, width):
            axes.text(middle, base + _BAR / 2, name, ha="center", va="center", size=_FONT, color=INK)
        else:
            slanted.append((name, middle))
    style = {"rotation": _SLANT, "rotation_mode": "anchor", "size": _FONT, "color": INK, "bbox": clear}
    for index, place in spread([middle / inch for _, middle in slanted], _NAME_GAP).items():
        name, middle = slanted[index]
        axes.plot([middle, place * inch], [top, top + _STEM], color=GREY, linewidth=0.5)
        axes.text(place * inch, top + _STEM + 0.02, name, **style)


def _draw_chains(
    axes: Any, chart: _Chart, strip: list[list[_Visit]], bases: list[float], start: int, width: int
) -> None:
    """An arrow for each step of a chain's first visits, and under its end the latency."""
    instance, offsets, inch = chart.result.instance, chart.result.offsets or (), width / WIDTH
    after, durations = instance.after or (), instance.durations.tolist()
    found, followed = latencies(after, durations, offsets), {own for before in after for own in before}
    levels = {task: bases[home] for task, home in np.c_[chart.tasks, chart.homes].tolist()}
    for base, visits in zip(bases, strip, strict=True):
        ends = []
        for left, right, task, _ in (own for own in visits if own.first):
            color, middle = chart.colors.get(task), (left + right) / 2
            for own in (own for own in after[task] if own in levels):
                tail = max(offsets[own] - start + durations[own] / 2, 0), levels[own]
                _draw_arrow(axes, tail, (middle, base), {"color": color, "linewidth": 0.9})
            if (latency := found[task]) is not None and task not in followed:
                ends.append((middle / inch, amount_text(slot_of(instance), latency), color))
        widths = [text_width(text, _FONT) + 0.06 for _, text, _ in ends]
        for index, place in spread([middle for middle, *_ in ends], widths).items():
            _, text, color = ends[index]
            axes.text(
                place * inch, base - 0.13, text, ha="center", va="top", size=_FONT, color=color, bbox=_CLEAR
            )


def _draw_arrow(
    axes: Any, tail: tuple[float, float], head: tuple[float, float], style: dict[str, Any]
) -> None:
    """From one visit to another, each given by the middle of its base. In one lane it passes under them."""
    (x, y), (to_x, to_y) = tail, head
    if y == to_y:
        axes.plot([x, x, to_x], [y, y - 0.1, y - 0.1], zorder=0.5, **style)
        tail = to_x, y - 0.1
    else:
        tail, head = (x, y + _BAR * (y < to_y)), (to_x, to_y + _BAR * (y > to_y))
    arrow = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0} | style
    axes.annotate("", head, tail, arrowprops=arrow, zorder=0.5).set_in_layout(False)
