"""Which picture a result gets, and its bytes."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from kvisits.drawing.style import UNSTAMPED, own_style
from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.write.lanes import lanes_figure
from kvisits.io.write.loads import loads_figure
from kvisits.io.write.questions import SAVING
from kvisits.io.write.ranges import ranges_figure
from kvisits.io.write.ratios import ratios_figure
from kvisits.io.write.timeline import timeline_figure
from kvisits.model import Result, Staggered

MOST_ROWS = 40  # of a timeline; more would not fit on a page


def notebook_svg(result: Result) -> str | None:
    """The picture as SVG, or None without a schedule or a working Matplotlib."""
    if "svg" not in SAVING[result.question].formats or (result.schedule is None and result.offsets is None):
        return None
    try:
        return picture(result, "svg").decode()
    except InputError:
        return None


def picture(result: Result, kind: str) -> bytes:
    """The lanes, the timeline or the gaps of a feasible result, or its loads or delays if it is staggered."""
    of_gaps = timeline_figure if len(result.instance) <= MOST_ROWS else ranges_figure
    if result.offsets is not None and result.instance.visits is None:
        of_gaps = lanes_figure
    draw: Callable[[Any], Any] = loads_figure if SAVING[result.question].shares_slots else of_gaps
    if isinstance(result, Staggered) and result.by in ("wait", "response"):
        draw = ratios_figure
    file = io.BytesIO()
    with own_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = draw(result)
        figure.savefig(file, format=kind, dpi=130, bbox_inches="tight", metadata=UNSTAMPED[kind])
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        note("the font lacks some letters of the names; an .svg picture keeps them")
    return file.getvalue()
