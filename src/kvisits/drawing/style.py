"""Loading Matplotlib, and the style in which it draws."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kvisits.errors import InputError, MissingExtraError, require

# By format, the metadata to leave out, so that the same picture has the same bytes.
UNSTAMPED = {
    "svg": dict.fromkeys(["Date", "Creator"]),
    "png": dict.fromkeys(["Software"]),
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
}

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "kvisits",
    "pdf.fonttype": 42,  # TrueType
}


@contextmanager
def own_style() -> Iterator[None]:
    """Draw with Matplotlib's built-in defaults and _STYLE, and then put the user's settings back."""
    matplotlib = load_matplotlib()
    defaults = matplotlib.rcParamsDefault
    with matplotlib.rc_context({key: defaults[key] for key in defaults if key != "backend"} | _STYLE):
        yield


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
