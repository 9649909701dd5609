"""Each task's longest wait or response over its period, before and after staggering."""

from typing import Any

import numpy as np

from kvisits.drawing import BLUE, GREY, INK
from kvisits.drawing.layout import LIMIT, WIDTH, add_chart, add_heading, new_page
from kvisits.io.write.labels import decimal_text, length_text, task_names
from kvisits.model import Staggered
from kvisits.model.queues import ratios
from kvisits.timed.delays import delays_before
from kvisits.timed.staggering import offsets_text

MOST_BARS = 30

_BAR = 0.42  # of a row


def ratios_figure(result: Staggered) -> Any:
    """A pair of bars for each task, or for the worst. Each ends in its time."""
    instance, delays = result.instance, (delays_before(result), result.waits or result.responses or ())
    shares = np.array(
        [[np.inf if own is None else own for own in ratios(result, own)] for own in delays], float
    )
    tasks = np.sort(np.lexsort(-shares)[:MOST_BARS]).tolist()
    lengths, places = np.nan_to_num(shares[:, tasks], posinf=0), np.arange(len(tasks))
    page = new_page()
    axes = add_chart(page, 0, 0.32 * len(tasks), width=WIDTH - 1.5)
    keys = {offsets_text(result).partition(",")[0]: {"color": GREY}, "staggered": {"color": BLUE}}
    for side, style in enumerate(keys.values()):
        bars = axes.barh(places + _BAR * (side - 0.5), lengths[side], _BAR, **style)
        times = (delays[side][task] for task in tasks)
        texts = ["no bound" if own is None else length_text(instance, own, "tick") for own in times]
        axes.bar_label(bars, texts, padding=3, size=7, color=INK, bbox={"color": "white", "pad": 0})
    end = lengths.max() or 1
    if result.by == "response" and end > 0.5:
        axes.axvline(1, **LIMIT)
        keys["period"], end = LIMIT, max(end, 1)
    axes.set_yticks(places, task_names(instance, tasks, 30).values())
    some = f", for the worst {len(tasks)} of {len(instance):,} tasks" * (len(tasks) < len(instance))
    axes.set(
        xlabel=f"longest {result.by} over period{some}", ylim=(len(tasks) - 0.4, -0.6), xlim=(0, 1.1 * end)
    )
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter(lambda share, _: decimal_text(share))
    before, after = ("no bound" if own == np.inf else decimal_text(own, 3) for own in shares.max(axis=1))
    add_heading(page, f"Greatest {result.by} over period: {after}, from {before}", keys)
    return page
