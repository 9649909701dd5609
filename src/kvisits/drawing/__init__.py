"""Matplotlib, kept apart from the user's settings: they change no picture, and no picture changes them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from kvisits.errors import InputError, MissingExtraError, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, PALE, RED, GREEN, GREY, INK = "#14507d", "#b5d3ea", "#c8452f", "#4c9a5a", "#a9a9a9", "#333333"

_STYLE = {"font.size": 9, "text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "kvisits"}


@contextmanager
def own_style() -> Iterator[None]:
    """Draw with Matplotlib's built-in defaults and _STYLE, and then put the user's settings back."""
    matplotlib = load_matplotlib()
    defaults = matplotlib.rcParamsDefault
    with matplotlib.rc_context({key: defaults[key] for key in defaults if key != "backend"} | _STYLE):
        yield


def new_figure(**options: Any) -> "Figure":
    """A figure to fill under `own_style`. It needs no backend, and keeps its style whenever it is drawn."""
    from kvisits.drawing.figure import StyledFigure

    return StyledFigure(**options)


def load_matplotlib() -> Any:
    """Import Matplotlib whatever MPLBACKEND names, and without its remarks on the user's matplotlibrc."""
    if "matplotlib" in sys.modules:
        return require("matplotlib", "plots")
    from logging import getLogger
    from logging.handlers import BufferingHandler

    backend, remarks = os.environ.pop("MPLBACKEND", None), BufferingHandler(sys.maxsize)
    getLogger("matplotlib").addHandler(remarks)
    try:
        matplotlib = require("matplotlib", "plots")
    except MissingExtraError:
        raise
    except Exception as error:  # it reads the matplotlibrc as it loads, and cannot be told not to
        cause = remarks.buffer[-1].getMessage() if remarks.buffer else error
        raise InputError(f"Matplotlib cannot start with your matplotlibrc: {cause}") from None
    finally:
        getLogger("matplotlib").removeHandler(remarks)
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend  # for the user's own plots, as the import would have
    return matplotlib
