"""A figure that keeps its style. Matplotlib reads many settings only as it draws or saves."""

from typing import Any

from matplotlib.figure import Figure

from kvisits.drawing.style import own_style


class StyledFigure(Figure):
    """A figure that is drawn and saved under `own_style`."""

    def draw(self, renderer: Any) -> None:
        with own_style():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with own_style():
            return super().get_tightbbox(*arguments, **options)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with own_style():
            super().savefig(*arguments, **options)
