"""Laying out a picture in inches, so that its labels keep their distance whatever they say."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kvisits.drawing import GREEN, INK, RED, new_figure

WIDTH = 8.5  # of a chart, without the text beside it
BAND: dict[str, Any] = {"color": GREEN, "alpha": 0.22, "linewidth": 0}  # an allowed window
LIMIT: dict[str, Any] = {"color": RED, "linewidth": 0.8, "linestyle": (0, (4, 3))}  # a deadline or a bound
HEADING = 0.5  # the height of a title and its legend


def new_page() -> Any:
    """A figure whose coordinates are inches, without edges: it is cropped to its content as it is saved."""
    return new_figure(figsize=(1, 1))


def add_chart(page: Any, top: float, height: float, left: float = 0, width: float = WIDTH) -> Any:
    """Axes that begin `top` inches down the page."""
    axes = page.add_axes((left, -top - height, width, height))
    axes.spines[["right", "top"]].set_visible(False)
    return axes


def add_heading(page: Any, title: str, keys: dict[str, dict[str, Any]], bottom: float = 0) -> None:
    """A title, and under it a legend. A key is the style of a line if it has a `linestyle`, or of an area."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    page.text(0, 0.08 + 0.22 * bool(keys) - bottom, title, size=11, weight="bold", color=INK)
    if keys:
        page.legend(
            [Line2D([], [], **own) if "linestyle" in own else Patch(**own) for own in keys.values()],
            keys,
            loc="lower left",
            bbox_to_anchor=(0, 0.05 - bottom),
            ncols=len(keys),
            frameon=False,
            borderpad=0,
            borderaxespad=0,
        )


@lru_cache(1024)
def text_width(text: str, points: float, weight: str = "normal") -> float:
    """In inches."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=points, weight=weight)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]) / 72


def spread(middles: ArrayLike, widths: ArrayLike) -> dict[int, float]:
    """By index, the places of labels that are pushed apart along a chart. Too many are thinned out."""
    wanted, widths = np.broadcast_arrays(middles, widths)
    kept: NDArray[np.intp] = np.argsort(wanted, kind="stable")
    kept = next(kept[::every] for every in range(1, len(kept) + 2) if widths[kept[::every]].sum() <= WIDTH)
    packed = np.cumsum(widths[kept]) - widths[kept] / 2
    shifts = np.maximum.accumulate(wanted[kept] - packed).clip(0, WIDTH - widths[kept].sum())
    return dict(zip(kept.tolist(), (packed + shifts).tolist(), strict=True))
