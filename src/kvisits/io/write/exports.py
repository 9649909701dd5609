"""Saving a result in the format that a file's extension names."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from kvisits.errors import InputError, require
from kvisits.io.files import Source, check_writable, write_atomic
from kvisits.io.results import result_text
from kvisits.io.text import as_cell
from kvisits.io.write.timeline import picture
from kvisits.model import IDLE, Instance, Result
from kvisits.timed.units import SECONDS, show_time
from kvisits.values import Ints

FORMATS = ("json", "csv", "h", "svg", "png")

_CHUNK = 1 << 16
_C_STRING_BYTES = 4095  # the longest literal that C99 promises


def check_output(path: Source, inputs: Iterable[Source] = ()) -> str:
    """Return the format for `path`, or raise InputError if `save` could not write it."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot write {path}: the extension must be one of .{', .'.join(FORMATS)}")
    check_writable(path, inputs)
    if kind in ("svg", "png"):
        require("matplotlib", "plots")
    return kind


def save(result: Result, path: Source) -> None:
    """Write the result as .json, or its schedule as .csv, a C header (.h) or a timeline (.svg, .png)."""
    kind = check_output(path)
    if kind == "json":
        write_atomic(path, result_text(result))
    elif result.schedule is None:
        raise InputError(f"cannot write {path}: there is no schedule, so only .json can hold the result")
    elif kind == "csv":
        write_atomic(path, _table(result.instance, np.asarray(result.schedule)))
    elif kind == "h":
        write_atomic(path, _header(result.instance, np.asarray(result.schedule), Path(path).stem))
    else:
        write_atomic(path, picture(result, kind))


def _table(instance: Instance, slots: Ints) -> Iterator[str]:
    timing = instance.timing
    step = timing.slot / SECONDS[timing.unit] if timing else Fraction(1)
    cells = None if instance.names is None else [*map(_quoted, instance.names), ""]
    if cells and not all(map(str.isascii, cells)):
        yield "\ufeff"  # without this mark, Excel assumes a code page
    yield f"slot,start ({timing.unit}),task\n" if timing else "slot,start,task\n"
    for low in range(0, len(slots), _CHUNK):
        tasks = slots[low : low + _CHUNK].tolist()
        starts = _multiples(step, range(low, low + len(tasks)))
        rows = enumerate(zip(starts, map(cells.__getitem__, tasks) if cells else tasks, strict=True), low + 1)
        yield "".join([f"{slot},{start},{task}\n" for slot, (start, task) in rows])


def _quoted(name: str) -> str:
    """Any delimiter that a spreadsheet may split at is kept inside quotes."""
    cell = as_cell(name)
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\n]', cell) else cell


def _multiples(step: Fraction, counts: range) -> Iterator[int | str]:
    """Each count times `step`, to 12 decimal places."""
    top, bottom = step.as_integer_ratio()
    for count in counts:
        whole, rest = divmod(count * top, bottom)
        yield f"{whole}.{rest * 10**12 // bottom:012}".rstrip("0") if rest else whole


def _header(instance: Instance, slots: Ints, stem: str) -> Iterator[str]:
    name = "_".join(re.findall(r"[a-z0-9]+", stem.lower()))
    name = name if name[:1].isalpha() else f"kvisits_{name}".rstrip("_")
    macro, size = name.upper(), len(instance)
    entry = next(f"int{bits}_t" for bits in (8, 16, 32) if size <= 1 << bits - 1)
    cyclic = instance.visits is None
    yield (
        f"/* A schedule from kvisits, to run {'over and over' if cyclic else 'once'}. */\n"
        f"#ifndef {macro}_KVISITS_H\n#define {macro}_KVISITS_H\n\n#include <stdint.h>\n\n"
        f"#define {macro}_TASKS {size}\n#define {macro}_SLOTS {len(slots)}\n"
        f"#define {macro}_CYCLIC {cyclic:d}\n#define {macro}_IDLE ({IDLE})\n"
    )
    if timing := instance.timing:
        yield (
            f"\n/* A slot lasts {show_time(timing.slot, timing.unit)}: this fraction of a second. */\n"
            f"#define {macro}_SLOT_NUMERATOR {timing.slot.numerator}\n"
            f"#define {macro}_SLOT_DENOMINATOR {timing.slot.denominator}\n"
        )
    yield f"\nstatic const char *const {name}_names[{macro}_TASKS] = {{\n"
    yield from (f"    {_c_string(instance.label(task))},\n" for task in range(size))
    yield "};\n\n/* The slots that one visit of each task holds. */\n"
    yield from _c_array(f"uint32_t {name}_durations[{macro}_TASKS]", instance.durations)
    yield "\n/* The task in each slot, repeated for as long as its visit lasts. */\n"
    yield from _c_array(f"{entry} {name}_schedule[{macro}_SLOTS]", slots)
    index = f"slot % {macro}_SLOTS" if cyclic else "slot"
    task = f"{name}_schedule[{index}]"
    yield (
        f"\n/* The task in a slot, counted from 0. */\n"
        f"static inline int32_t {name}_task(uint64_t slot) {{\n"
        f"    return {task if cyclic else f'slot < {macro}_SLOTS ? {task} : {macro}_IDLE'};\n}}\n\n"
        f"static inline const char *{name}_name(int32_t task) {{ return {name}_names[task]; }}\n"
        f"static inline uint32_t {name}_duration(int32_t task) {{ return {name}_durations[task]; }}\n"
        "\n#endif\n"
    )


def _c_array(declaration: str, values: Ints) -> Iterator[str]:
    yield f"static const {declaration} = {{\n"
    for low in range(0, len(values), _CHUNK):
        chunk = values[low : low + _CHUNK].tolist()
        yield "".join(f"    {str(chunk[i : i + 16])[1:-1]},\n" for i in range(0, len(chunk), 16))
    yield "};\n"


def _c_string(text: str) -> str:
    """A literal with the text's UTF-8 bytes, in which nothing can end the string or form a trigraph."""
    data = text.encode(errors="backslashreplace")[:_C_STRING_BYTES]
    return (
        '"'
        + re.sub(rb'[^ -~]|["?\\]|(?<=\*)/|(?<=/)\*', lambda byte: b"\\%03o" % ord(byte[0]), data).decode()
        + '"'
    )
