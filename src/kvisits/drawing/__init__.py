"""Matplotlib, kept apart from the user's settings: they change no picture, and no picture changes them."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, PALE, RED, GREEN, GREY, INK = "#14507d", "#b5d3ea", "#c8452f", "#4c9a5a", "#a9a9a9", "#333333"


def new_figure(**options: Any) -> "Figure":
    """A figure to fill under `own_style`. It needs no backend, and keeps its style whenever it is drawn."""
    from kvisits.drawing.figure import StyledFigure

    return StyledFigure(**options)
