"""Pictures of density functions."""

import math
from typing import TYPE_CHECKING

import numpy as np

from kvisits.drawing import new_figure
from kvisits.drawing.style import own_style
from kvisits.values import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@own_style()
def plot_two_level(largest: int = 200) -> "Figure":
    """A Matplotlib figure of `two_level_density(x, y)` for x up to `largest`, with its valley marked."""
    size = whole_number(largest, "the largest x", least=3)
    figure = new_figure(figsize=(7, 4), layout="tight")
    axes = figure.subplots()
    x, share = np.meshgrid(np.linspace(1, size, 300), np.linspace(0, 1, 300))
    y = 1 + share * (x - 1) / 2
    infimum = math.sqrt(2) - 0.5
    filled = axes.contourf(
        x, y, y / x + x / (x + 2 * y - 1), levels=np.linspace(infimum, 1.02, 22), extend="max"
    )
    valley = np.array([1 + math.sqrt(2), size])
    axes.plot(
        valley, (math.sqrt(2) - 1) / 2 * valley + 0.5, "w--", label="valley, falling to √2 \N{MINUS SIGN} 1/2"
    )
    axes.set(
        xlabel="x, the smaller deadline", ylabel="y, its copies", title="Density of the two-level family"
    )
    axes.locator_params(integer=True, steps=[1, 2, 5, 10])
    axes.legend(loc="upper left", facecolor="0.25", framealpha=1, labelcolor="white")
    figure.colorbar(filled, label="density", ticks=np.linspace(0.92, 1.02, 6))
    return figure
