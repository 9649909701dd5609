"""Offsets as the start delays of a CAN database.

The attributes are changed in the file's own text: writing it anew would lose its layout, and whatever
cantools does not model. The new text is parsed again before it is returned.
"""

import re

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.dbc import START_DELAY, database, identifier, with_plain_quotes
from kvisits.io.read.decoding import Verbatim
from kvisits.io.read.frames import FrameId, frame_id
from kvisits.model import Result
from kvisits.model.times import Times
from kvisits.model.units import SECONDS
from kvisits.timed.tasks import Tasks

MILLISECOND = SECONDS["ms"]

_STRING = r'"(?:\\"|[^"])*+"'
_STATEMENTS = re.compile(  # strings and comments are matched too, so that nothing inside them is
    rf'{_STRING}|//[^\r\n]*|\b(?P<kind>BA_(?:DEF_(?:DEF_)?)?)(?:REL_)?\s+(?P<owner>\w+\s+)?"(?P<name>\w+)"'
    rf'(?P<rest>(?:{_STRING}|[^";]++)*+);(?:[ \t]*//[^\r\n]*)?'
)
_RANGE = re.compile(r"\s*(?:INT|HEX|FLOAT)\s+(?P<low>[-+.\deE]+)\s+(?P<high>[-+.\deE]+)\s*")
_VALUE = re.compile(r"\s*BO_\s+(?P<id>\d+)\s+(?P<value>\S+?)\s*")

Edit = tuple[int, int, str]  # a span of the text, and what replaces it


def with_start_delays(result: Result, tasks: Tasks) -> bytes:
    """The database that `tasks` were read from, with the result's offsets."""
    assert tasks.origin is not None
    delays, file = _delays(result, tasks), Verbatim.of(tasks.origin.data)
    text = Verbatim.of(with_plain_quotes(tasks.origin.data)).text  # as long as the file's own
    statements = [match for match in _STATEMENTS.finditer(text) if match["kind"]]
    ours = [match for match in statements if match["name"] == START_DELAY]
    ends = {match["kind"]: match.end() for match in statements}
    edits: list[Edit] = []

    def append(line: str, *kinds: str) -> None:
        end = max(ends.get(kind, 0) for kind in kinds)
        edits.append((end, end, file.newline + line))

    if definition := next((match for match in ours if match["kind"] == "BA_DEF_"), None):
        edits += _widened(definition, min(delays.values()), max(delays.values()))
    else:
        append(f'BA_DEF_ BO_ "{START_DELAY}" INT 0 {max(65535, *delays.values())};', "BA_DEF_")
    if not any(match["kind"] == "BA_DEF_DEF_" for match in ours):
        append(f'BA_DEF_DEF_ "{START_DELAY}" 0;', "BA_DEF_", "BA_DEF_DEF_")
    missing = dict(delays)
    for match in ours:
        value = _VALUE.fullmatch(file.text, *match.span("rest")) if match["kind"] == "BA_" else None
        if value and (own := frame_id(value["id"], 10)) and own in delays:
            edits.append((*value.span("value"), str(delays[own])))
            missing.pop(own, None)
    for own, delay in missing.items():
        line = f'BA_ "{START_DELAY}" BO_ {own.number | own.extended << 31} {delay};'
        append(line, "BA_DEF_", "BA_DEF_DEF_", "BA_")
    data = file.edited(edits)
    _confirm(data, delays)
    return data


def _delays(result: Result, tasks: Tasks) -> dict[FrameId, int]:
    """Each frame's offset in milliseconds."""
    instance, cycles = result.instance, tasks.exact().deadlines
    assert instance.timing is not None and isinstance(cycles, Times)
    slot = instance.timing.slot
    periods, offsets = result.kept()
    exact = [period * slot for period in periods] == cycles.seconds and None not in offsets
    if result.offsets is None or not exact or any(offset * slot % MILLISECOND for offset in offsets):
        for task in [task for task, cycle in enumerate(cycles.seconds) if cycle % MILLISECOND][:1]:
            raise InputError(
                f"start delays are whole milliseconds, and {tasks.label(task)} has a cycle time of "
                f"{cycles[task]}: save the offsets as .csv, or change that cycle time"
            )
    if result.offsets is None or not exact:
        advice = "a --slot that divides them" if result.question == "stagger" else "--exact"
        raise InputError(f"a DBC keeps every cycle time exactly, and this schedule does not: give {advice}")
    delays = {}
    for text, offset in zip(tasks.ids or (), offsets, strict=True):
        if offset * slot % MILLISECOND or (own := frame_id(text, 16)) is None:
            raise InputError(
                "a start delay is a whole number of milliseconds: give such a slot, as in --slot 1ms"
            )
        delays[own] = offset * slot // MILLISECOND
    return delays


def _widened(definition: re.Match[str], least: int, most: int) -> list[Edit]:
    """What makes the attribute's range hold these values. A range of 0 to 0 holds all."""
    bounds = _RANGE.fullmatch(definition.string, *definition.span("rest"))
    if bounds is None or (definition["owner"] or "").strip() != "BO_":
        raise InputError(f"the database defines {START_DELAY}, but not as a number for each frame")
    low, high = float(bounds["low"]), float(bounds["high"])
    if low == high == 0 or low <= least <= most <= high:
        return []
    ends = str(least) if least < low else bounds["low"], str(most) if most > high else bounds["high"]
    note(f"the range of {START_DELAY} is widened to hold the offsets: it is now {ends[0]} to {ends[1]}")
    return [(bounds.start("low"), bounds.end("high"), " ".join(ends))]


def _confirm(data: bytes, delays: dict[FrameId, int]) -> None:
    found = {
        identifier(frame): attribute.value
        for frame in database(data)[0].messages
        if (attribute := frame.dbc.attributes.get(START_DELAY))
    }
    if not delays.items() <= found.items():
        raise InputError("the start delays do not read back from this database: save them as .csv")
