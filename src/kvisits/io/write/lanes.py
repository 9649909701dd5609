"""The chart of exact periods, and of any system: a lane a resource, in strips that show each visit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kvisits.drawing import BLUE, GREY, INK, PALE, RED, new_figure
from kvisits.io.text import counted, printable
from kvisits.io.write.series import series_of
from kvisits.model import Result
from kvisits.model.chains import latencies
from kvisits.model.gaps import span_text
from kvisits.model.units import SECONDS, natural_unit
from kvisits.systems.system import System
from kvisits.values import Ints

WIDTH = 9.5  # inches
MOST_VISITS = 16  # that a lane has in one strip, on average
MOST_LANES = 16
ALL_LANES = 12  # in all strips together, if there are several
MOST_STRIPS = 5
MOST_DRAWN = 400  # visits in one lane of a strip
BLUES = BLUE, PALE, "#5f93bd"
CHAIN_COLORS = "#e08214", "#4c9a5a", "#8e5fb0", "#c8452f", "#17a2b8", "#8c6d31", "#d6619e"

_LANE = 0.95  # inches for a lane and the names above it
_BAR = 0.2  # of that, for the visits
_LABEL_GAP = 0.021  # of the width, between two names


class _Chart(NamedTuple):
    """A column for each field of the series, and how to draw them."""

    result: Result
    lanes: list[str]
    tasks: Ints
    homes: Ints  # the index of the lane
    periods: Ints
    offsets: Ints
    colors: dict[int, str]  # of the tasks in chains


def lanes_figure(result: Result) -> Any:
    """Strips of equal length: a short cycle, or else those in which chains, pins and other tasks begin."""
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
    figure = new_figure(figsize=(WIDTH, 0.8 + len(strips) * (0.3 + _LANE * len(lanes))), layout="constrained")
    unit = natural_unit(width * instance.timing.slot, "h") if instance.timing else ""
    scale = float(instance.timing.slot / SECONDS[unit]) if instance.timing else 1.0
    for axes, start in zip(figure.subplots(len(strips), squeeze=False)[:, 0], strips, strict=True):
        _draw_strip(axes, chart, start, width, scale)
        axes.locator_params(axis="x", nbins=10, integer=not unit)
    axes.set_xlabel(f"time ({unit})" if unit else "slots from the start")
    length = result.length or 0
    title = f"{counted(len(instance), 'task')}" + f" on {len(every):,} resources" * (len(every) > 1)
    title += f", the first {len(lanes)} drawn" * (len(every) > len(lanes))
    if length < 10**15:
        whole = (
            span_text(instance, length, int(instance.periods.argmax())) if unit else counted(length, "slot")
        )
        title += f": {'a' if len(strips) * width >= length else 'parts of a'} cycle of {whole}"
    figure.suptitle(title, x=0, ha="left", fontsize=11, fontweight="bold")
    _draw_legend(figure, bool(colors), "fixed_offsets" in instance.columns)
    return figure


def _width(chart: _Chart) -> int:
    """The slots of a strip: a whole number of the shortest period, or a part of it."""
    shortest, rate = int(chart.periods.min()), np.bincount(chart.homes, 1 / chart.periods).max()
    durations = chart.result.instance.durations[chart.tasks]
    width = max(min(MOST_VISITS / rate, 40 * float(np.median(durations))), 2.0 * float(durations.max()))
    whole = int(width // shortest) * shortest or -(-shortest // round(shortest / width))
    return min(whole, max(chart.result.length or 0, 1))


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
    following = (index for index in range(most) if index * width < end <= 3 * width)
    indices = dict.fromkeys(map(int, [firsts.min(), *notable, *following]))
    return [index * width for index in sorted(list(indices)[:most])]


def _visits(chart: _Chart, lane: int, start: int, end: int) -> Iterator[tuple[int, int, bool]]:
    """The start and the task of each visit that reaches into a strip, and whether it is a first one."""
    durations, mine = chart.result.instance.durations, chart.homes == lane
    for task, period, offset in np.c_[chart.tasks, chart.periods, chart.offsets][mine].tolist():
        skipped = max(0, (start - int(durations[task]) - offset) // period + 1)
        for begin in range(offset + skipped * period, end, period)[:MOST_DRAWN]:
            yield begin, task, begin == offset


def _draw_strip(axes: Any, chart: _Chart, start: int, width: int, scale: float) -> None:
    instance, end = chart.result.instance, start + width
    pins, firsts = instance.times("fixed_offsets"), dict[int, tuple[int, int]]()
    for lane in range(len(chart.lanes)):
        visits = sorted(_visits(chart, lane, start, end))[:MOST_DRAWN]
        bars = [(begin * scale, instance.durations[task] * scale) for begin, task, _ in visits]
        colors = [chart.colors.get(task, BLUES[task % len(BLUES)]) for _, task, _ in visits]
        axes.axhspan(-lane, _BAR - lane, color="#f1f1f1", linewidth=0, zorder=0)
        axes.broken_barh(bars, (-lane, _BAR), facecolors=colors, edgecolors=INK, linewidth=0.3)
        firsts |= {task: (begin, lane) for begin, task, first in visits if first}
        middles = [
            (max(begin, start) + min(begin + instance.durations[task], end)) / 2 for begin, task, _ in visits
        ]
        names = [printable(instance.label(task), 16) for _, task, _ in visits]
        _draw_names(axes, names, np.array(middles) * scale, _BAR - lane, (start * scale, end * scale))
    for task, (begin, lane) in firsts.items():
        if begin == pins[task] and begin >= start:
            axes.plot(begin * scale, -lane - 0.05, "^", color=RED, markersize=5, clip_on=False)
    _draw_chains(axes, chart, firsts, scale)
    axes.set(xlim=(start * scale, end * scale), ylim=(0.7 - len(chart.lanes), 0.8))
    axes.set_yticks(_BAR / 2 - np.arange(len(chart.lanes)), [printable(own, 20) for own in chart.lanes])
    axes.tick_params(axis="y", length=0)
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _draw_names(axes: Any, names: list[str], middles: Any, top: float, limits: tuple[float, float]) -> None:
    """Slanted names above their visits, pushed apart where those are close. Too many are thinned out."""
    gap, every = _LABEL_GAP * (limits[1] - limits[0]), 1 + int(len(names) * _LABEL_GAP)
    names, middles = names[::every], middles[::every]
    steps = gap * np.arange(len(names))
    places = np.minimum(np.maximum.accumulate(middles - steps), limits[1] - gap * len(names)) + steps
    for name, middle, place in zip(names, middles, places, strict=True):
        axes.plot([middle, place], [top, top + 0.06], color=GREY, linewidth=0.5)
        text = axes.text(place, top + 0.07, name, rotation=36, rotation_mode="anchor", size=7, color=INK)
        text.set_in_layout(False)


def _draw_chains(axes: Any, chart: _Chart, firsts: dict[int, tuple[int, int]], scale: float) -> None:
    """An arrow under each step of a chain's first visits, and at its end the latency."""
    instance, offsets = chart.result.instance, chart.result.offsets or ()
    after, durations = instance.after or (), instance.durations.tolist()
    found, followed = latencies(after, durations, offsets), {own for before in after for own in before}
    lanes = dict(zip(chart.tasks.tolist(), chart.homes.tolist(), strict=True))
    for task, (begin, lane) in firsts.items() if after else ():
        color, middle = chart.colors.get(task), (begin + durations[task] / 2) * scale
        for own in (own for own in after[task] if own in lanes):
            tail = (
                max((offsets[own] + durations[own] / 2) * scale, min(firsts.values())[0] * scale),
                -lanes[own],
            )
            arm = 13 * (lanes[own] == lane)
            bend = f"arc,angleA=-90,angleB=-90,armA={arm},armB={arm},rad=4"
            arrow = {"arrowstyle": "->", "color": color, "connectionstyle": bend, "shrinkA": 0, "shrinkB": 0}
            head = middle, -lane + _BAR * (lanes[own] < lane)
            axes.annotate("", head, tail, arrowprops=arrow | {"linewidth": 0.9}).set_in_layout(False)
        if found[task] is not None and task not in followed:
            text = span_text(instance, found[task] or 0)
            axes.text(middle, -lane - 0.14, text, ha="center", va="top", size=7, color=color).set_in_layout(
                False
            )


def _draw_legend(figure: Any, chains: bool, pins: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: dict[str, Any] = {"a chain, with its latency": Patch(color=CHAIN_COLORS[0])} if chains else {}
    keys |= {"fixed offset": Line2D([], [], color=RED, marker="^", linestyle="")} if pins else {}
    if keys:
        figure.legend(keys.values(), keys, loc="upper right", ncols=2, frameon=False, borderaxespad=0)
