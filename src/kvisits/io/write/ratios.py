"""Each task's worst wait or response over its period, before and after staggering."""

from typing import Any

import numpy as np

from kvisits.drawing import BLUE, GREY, RED, new_figure
from kvisits.io.text import printable
from kvisits.model import Staggered
from kvisits.model.queues import ratios
from kvisits.timed.delays import delays_before
from kvisits.timed.staggering import offsets_text

MOST_BARS = 30


def ratios_figure(result: Staggered) -> Any:
    """A pair of bars for each task, or for the worst. One without a bound has none."""
    before, after = (
        np.array([own or 0 for own in ratios(result, delays)], float)
        for delays in (delays_before(result), result.waits or result.responses or ())
    )
    tasks = np.sort(np.lexsort((-before, -after))[:MOST_BARS])
    figure = new_figure(figsize=(8.5, 1.6 + 0.28 * len(tasks)), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(tasks))
    axes.barh(places - 0.19, before[tasks], 0.38, color=GREY, label=offsets_text(result).partition(",")[0])
    axes.barh(places + 0.19, after[tasks], 0.38, color=BLUE, label="staggered")
    if result.by == "response" and before.max() + after.max() > 1:
        axes.axvline(1, color=RED, linewidth=1, dashes=(4, 3), label="period")
    names = [printable(result.instance.label(task), 30) for task in tasks]
    axes.set_yticks(places, names, parse_math=False)
    some = f", for the worst {len(tasks)} of {len(after):,} tasks" * (len(tasks) < len(after))
    axes.set(xlabel=f"worst {result.by} over period{some}", ylim=(len(tasks) - 0.4, -0.6), xlim=(0, None))
    title = f"Greatest {result.by} over period: {after.max():.3g}, from {before.max():.3g}"
    axes.set_title(title, loc="left", fontweight="bold")
    axes.spines[["right", "top"]].set_visible(False)
    figure.legend(loc="outside lower right", ncols=3, frameon=False)
    return figure
