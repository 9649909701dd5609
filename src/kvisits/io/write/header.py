"""A schedule as a C99 header: a table of slots or, for exact periods with a long cycle, their offsets."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from kvisits.model import IDLE, Instance, Result
from kvisits.timed.units import show_time
from kvisits.values import MAX_VALUE, Ints, common_multiple

LONGEST_TABLE = 10_000  # slots; offsets take the place of a longer one

_CHUNK = 1 << 16
_C_STRING_BYTES = 4095  # the longest literal that C99 promises
_NAME_LENGTH = 40


def header(result: Result, stem: str) -> Iterator[str]:
    """The text of a feasible result's header, whose identifiers begin with `stem`."""
    instance = result.instance
    name = "_".join(re.findall(r"[a-z0-9]+", stem.lower()))
    name = name if name[:1].isalpha() else f"kvisits_{name}".rstrip("_")
    macro, size, cyclic = name.upper(), len(instance), instance.visits is None
    periodic = cyclic and result.offsets is not None
    length = common_multiple(instance.periods, MAX_VALUE) if result.schedule is None else len(result.schedule)
    slots = f"#define {macro}_SLOTS {length}\n" if length else ""
    yield (
        f"/* A schedule from kvisits, to run {'over and over' if cyclic else 'once'}. */\n"
        f"#ifndef {macro}_KVISITS_H\n#define {macro}_KVISITS_H\n\n#include <stdint.h>\n\n"
        f"#define {macro}_TASKS {size}\n{slots}"
        f"#define {macro}_CYCLIC {cyclic:d}\n#define {macro}_IDLE ({IDLE})\n"
    )
    if timing := instance.timing:
        yield (
            f"\n/* A slot lasts {show_time(timing.slot, timing.unit)}: this fraction of a second. */\n"
            f"#define {macro}_SLOT_NUMERATOR {timing.slot.numerator}\n"
            f"#define {macro}_SLOT_DENOMINATOR {timing.slot.denominator}\n"
        )
    yield f"\nenum {name}_task_id {{\n"
    yield from (f"    {macro}_TASK_{word} = {task},\n" for task, word in enumerate(_identifiers(instance)))
    yield f"}};\n\nstatic const char *const {name}_names[{macro}_TASKS] = {{\n"
    yield from (f"    {_c_string(instance.label(task))},\n" for task in range(size))
    yield "};\n\n/* The slots that one visit of each task holds. */\n"
    yield from _c_array(f"uint32_t {name}_durations[{macro}_TASKS]", instance.durations)
    if periodic:
        yield from _offsets(name, instance.periods, np.array(result.offsets))
    if result.schedule is None or (periodic and len(result.schedule) > LONGEST_TABLE):
        yield _task_by_offsets(name)
    else:
        yield from _task_by_table(name, instance, np.asarray(result.schedule))
    yield (
        f"\nstatic inline const char *{name}_name(int32_t task) {{ return {name}_names[task]; }}\n"
        f"static inline uint32_t {name}_duration(int32_t task) {{ return {name}_durations[task]; }}\n"
        "\n#endif\n"
    )


def _identifiers(instance: Instance) -> Iterator[str]:
    """Each name in capitals, digits and underscores. One that would be empty or repeat gets its index."""
    taken: set[str] = set()
    for task in range(len(instance)):
        letters = unicodedata.normalize("NFKD", instance.names[task] if instance.names else "").upper()
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        word = "_".join(re.findall(r"[A-Z0-9]+", plain))[:_NAME_LENGTH].rstrip("_") or str(task)
        while word in taken:
            word += f"_{task}"
        taken.add(word)
        yield word


def _offsets(name: str, periods: Ints, offsets: Ints) -> Iterator[str]:
    macro, entry = name.upper(), "uint32_t" if periods.max() < 2**32 else "uint64_t"
    yield "\n/* Each task starts in the slot of its offset, and again after each of its periods. */\n"
    yield from _c_array(f"{entry} {name}_periods[{macro}_TASKS]", periods)
    yield from _c_array(f"{entry} {name}_offsets[{macro}_TASKS]", offsets)
    yield (
        "\n/* Whether a visit of the task starts in a slot, counted from 0. */\n"
        f"static inline int {name}_starts(int32_t task, uint64_t slot) {{\n"
        f"    return slot % {name}_periods[task] == {name}_offsets[task];\n}}\n"
    )


def _task_by_offsets(name: str) -> str:
    macro = name.upper()
    return (
        f"\n/* The task in a slot, counted from 0. */\n"
        f"static inline int32_t {name}_task(uint64_t slot) {{\n"
        f"    for (int32_t task = 0; task < {macro}_TASKS; ++task) {{\n"
        f"        uint64_t period = {name}_periods[task];\n"
        f"        uint64_t since = (slot % period + period - {name}_offsets[task]) % period;\n"
        f"        if (since < {name}_durations[task]) return task;\n"
        f"    }}\n    return {macro}_IDLE;\n}}\n"
    )


def _task_by_table(name: str, instance: Instance, slots: Ints) -> Iterator[str]:
    macro, cyclic = name.upper(), instance.visits is None
    entry = next(f"int{bits}_t" for bits in (8, 16, 32) if len(instance) <= 1 << bits - 1)
    yield "\n/* The task in each slot, repeated for as long as its visit lasts. */\n"
    yield from _c_array(f"{entry} {name}_schedule[{macro}_SLOTS]", slots)
    index = f"slot % {macro}_SLOTS" if cyclic else "slot"
    task = f"{name}_schedule[{index}]"
    yield (
        f"\n/* The task in a slot, counted from 0. */\n"
        f"static inline int32_t {name}_task(uint64_t slot) {{\n"
        f"    return {task if cyclic else f'slot < {macro}_SLOTS ? {task} : {macro}_IDLE'};\n}}\n"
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
