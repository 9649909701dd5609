"""A schedule as a C99 header: a table of slots or, if that would be long, offsets or a list of visits."""

import re
import unicodedata
from collections.abc import Generator, Iterator
from fractions import Fraction

import numpy as np

from kvisits.check import first_starts, visit_starts
from kvisits.io.files import note
from kvisits.io.write.ctext import FLASH, LARGEST_ON_AVR, c_array, c_function
from kvisits.io.write.dispatcher import by_cycle, by_offsets
from kvisits.io.write.questions import SAVING
from kvisits.io.write.series import Series, series_of
from kvisits.model import IDLE, Instance, Result, Timing
from kvisits.model.parts import Part
from kvisits.model.units import show_time
from kvisits.values import MAX_VALUE, Ints, common_multiple

LONGEST_TABLE = 10_000  # slots; offsets or visits take the place of a longer one
BYTES_PER_VISIT = 5  # in a list of visits, where a table has one a slot
LARGEST_IN_RAM = 64  # bytes of a table of slots or visits that the functions read from an AVR's RAM

_C_STRING_BYTES = 4095  # the longest literal that C99 promises
_NAME_LENGTH = 40


def header(result: Result, stem: str) -> Iterator[str]:
    """The text of a feasible result's header, whose identifiers begin with `stem`.

    Each resource that has tasks gets a prefix and a dispatcher of its own, and all count from the same slot
    0. Staggered tasks may share a slot, so they get no table of slots, durations or function `task`.
    """
    instance = result.instance
    name = "_".join(re.findall(r"[a-z0-9]+", stem.lower()))
    name = name if name[:1].isalpha() else f"kvisits_{name}".rstrip("_")
    macro, parts = name.upper(), result.parts
    series: dict[str, list[Series]] = {part.resource: [] for part in parts}
    for own in series_of(result) if instance.system else ():
        series[own.resource].append(own)
    yield (
        f"/* A schedule from kvisits, to run {'over and over' if instance.visits is None else 'once'}. */\n"
        f"#ifndef {macro}_KVISITS_H\n#define {macro}_KVISITS_H\n\n#include <stdint.h>\n\n{FLASH}\n"
    )
    if result.resources is None:
        yield from _table(result, parts[0], name, macro, series[""])
    else:
        words = list(_identifiers([part.resource for part in parts]))
        yield f"#define {macro}_RESOURCES {len(parts)}\n\nenum {name}_resource_id {{\n"
        yield from (f"    {macro}_RESOURCE_{word} = {index},\n" for index, word in enumerate(words))
        yield "};\n"
        yield from _names(f"{name}_resource", f"{macro}_RESOURCES", [part.resource for part in parts])
        for part, word in zip(parts, words, strict=True):
            yield f"\n/* The resource {_c_string(part.resource)}. All count slots from one moment. */\n"
            yield from _table(result, part, f"{name}_on_{word.lower()}", macro, series[part.resource])
    yield "\n#endif\n"


def _table(result: Result, part: Part, name: str, file: str, series: list[Series]) -> Iterator[str]:
    """The tasks of one resource, and when each runs. `file` begins the header's own macros."""
    whole = result.instance
    instance, macro, cycle, cyclic = part.instance, name.upper(), part.cycle, whole.visits is None
    periodic = cyclic and result.offsets is not None and (cycle is None or not whole.system)
    periods = np.array(result.periods or whole.periods)[part.tasks]
    length = common_multiple(periods, MAX_VALUE) if cycle is None else len(cycle)
    yield f"#define {macro}_TASKS {len(instance)}\n" + f"#define {macro}_SLOTS {length}\n" * bool(length)
    yield f"#define {macro}_CYCLIC {cyclic:d}\n#define {macro}_IDLE ({IDLE})\n"
    if instance.timing:
        yield _slot(macro, instance.timing)
    words = _identifiers([whole.names[task] if whole.names else str(task) for task in part.tasks])
    yield f"\nenum {name}_task_id {{\n"
    yield from (f"    {macro}_TASK_{word} = {task},\n" for task, word in enumerate(words))
    yield "};\n"
    yield from _names(name, f"{macro}_TASKS", list(map(whole.label, part.tasks)))
    holds, firsts, table = not SAVING[result.question].shares_slots, _firsts(part, series), False
    if holds:
        yield "\n/* The slots that one visit of each task holds. */\n"
        yield from c_array(f"uint32_t {name}_durations[{macro}_TASKS]", instance.durations)
    if periodic:
        offsets = np.array(result.offsets)[part.tasks].astype(np.int64)
        yield from _offsets(name, periods, offsets)
    if holds:
        if cycle is None or (periodic and len(cycle) > LONGEST_TABLE):
            yield from _task_by_offsets(name)
        elif firsts is not None:
            yield from _task_from_first_starts(name, part, firsts)
        else:
            table = yield from _task_by_schedule(name, instance, cycle, periodic)
        yield f"\nstatic inline uint32_t {name}_duration(int32_t task) {{ return {name}_durations[task]; }}\n"
    yield f"\n#ifndef {file}_NO_DISPATCHER\n"
    yield from by_offsets(name, periods, offsets) if periodic else by_cycle(name, part, firsts, series, table)
    yield "\n#endif\n"


def _firsts(part: Part, series: list[Series]) -> Ints | None:
    """Each task's first start, if a system's cycle begins in mid-visit or a task sits out some visits."""
    if part.cycle is None or not series:
        return None
    earliest = {task: offset for task, *_, offset in reversed(series)}
    firsts = np.array([earliest[task] for task in part.tasks])
    plain = not part.shift and np.array_equal(firsts, first_starts(part.instance, part.cycle))
    return None if plain else firsts


def _names(name: str, size: str, names: list[str]) -> Iterator[str]:
    yield f"\nstatic const char *const {name}_names[{size}] = {{\n"
    yield from (f"    {_c_string(own)},\n" for own in names)
    yield f"}};\n\nstatic inline const char *{name}_name(int32_t task) {{ return {name}_names[task]; }}\n"


def _slot(macro: str, timing: Timing) -> str:
    """The slot as a fraction of a second whose terms fit an int64_t, as far as one can hold it."""
    slot, lasts = timing.slot, f"A slot lasts {show_time(timing.slot, timing.unit)}"
    if not Fraction(1, MAX_VALUE) <= slot <= MAX_VALUE:
        note("the header has no constants for the length of a slot, which is beyond 64-bit integers")
        return f"\n/* {lasts}. */\n"
    near = slot.limit_denominator(MAX_VALUE) if slot <= 1 else 1 / (1 / slot).limit_denominator(MAX_VALUE)
    if near != slot:
        note(f"the slot has too many digits for 64-bit integers, so the header rounds it to {near} s")
    return (
        f"\n/* {lasts}: {'' if near == slot else 'very nearly '}this fraction of a second. */\n"
        f"#define {macro}_SLOT_NUMERATOR {near.numerator}\n"
        f"#define {macro}_SLOT_DENOMINATOR {near.denominator}\n"
    )


def _identifiers(names: list[str]) -> Iterator[str]:
    """Each name in capitals, digits and underscores. One that would be empty or repeat gets its index."""
    taken: set[str] = set()
    for task, name in enumerate(names):
        letters = unicodedata.normalize("NFKD", name).upper()
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        word = "_".join(re.findall(r"[A-Z0-9]+", plain))[:_NAME_LENGTH].rstrip("_") or str(task)
        while word in taken:
            word += f"_{task}"
        taken.add(word)
        yield word


def _offsets(name: str, periods: Ints, offsets: Ints) -> Iterator[str]:
    macro, entry = name.upper(), "uint32_t" if max(periods.max(), offsets.max()) < 2**32 else "uint64_t"
    yield "\n/* Each task starts in the slot of its offset, and again after each of its periods. */\n"
    yield from c_array(f"{entry} {name}_periods[{macro}_TASKS]", periods)
    yield from c_array(f"{entry} {name}_offsets[{macro}_TASKS]", offsets)
    if np.all(offsets < periods):
        yield from _starts(name, f"return slot % {name}_periods[task] == {name}_offsets[task];")
    else:
        offset = f"{name}_offsets[task]"
        yield from _starts(name, f"return slot >= {offset} && (slot - {offset}) % {name}_periods[task] == 0;")


def _task_by_offsets(name: str) -> Iterator[str]:
    macro = name.upper()
    return _task(
        name,
        f"for (int32_t task = 0; task < {macro}_TASKS; ++task) {{",
        f"    uint64_t since = (slot - {name}_offsets[task]) % {name}_periods[task];",
        f"    if (slot >= {name}_offsets[task] && since < {name}_durations[task]) return task;",
        "}",
        f"return {macro}_IDLE;",
    )


def _entry(instance: Instance) -> str:
    return next(f"int{bits}_t" for bits in (8, 16, 32) if len(instance) <= 1 << bits - 1)


def _task_from_first_starts(name: str, part: Part, firsts: Ints) -> Iterator[str]:
    """A system's cycle. A visit may last over its end, and a task may sit out its first visits."""
    assert part.cycle is not None
    instance, cycle, macro = part.instance, part.cycle, name.upper()
    yield "\n/* The slot in which each task first starts. */\n"
    yield from c_array(f"uint64_t {name}_offsets[{macro}_TASKS]", firsts)
    turn = f"slot = (slot % {macro}_SLOTS + {len(cycle) - part.shift}) % {macro}_SLOTS;"
    starts, begun = visit_starts(instance, cycle), f" && now >= {name}_offsets[task]"
    yield from _task_by_visits(
        name, _entry(instance), starts, cycle[starts], ["uint64_t now = slot;", turn], begun
    )


def _task_by_schedule(
    name: str, instance: Instance, slots: Ints, periodic: bool
) -> Generator[str, None, bool]:
    """Returns whether it wrote the table of slots, or else the visits."""
    macro, cyclic = name.upper(), instance.visits is None
    entry = _entry(instance)
    wrap = [f"slot %= {macro}_SLOTS;"] if cyclic else []
    if len(slots) > LONGEST_TABLE and np.any(slots == IDLE):
        starts = visit_starts(instance, slots)
        if BYTES_PER_VISIT * len(starts) < len(slots):
            yield from _task_by_visits(name, entry, starts, slots[starts], wrap)
            return False
    yield "\n/* The task in each slot, repeated for as long as its visit lasts. */\n"
    at = (yield from _lookup(name, "schedule", entry, f"{macro}_SLOTS", slots)).format
    if cyclic:
        yield from _task(name, f"return {at(f'slot % {macro}_SLOTS')};")
    else:
        yield from _task(name, f"return slot < {macro}_SLOTS ? {at('slot')} : {macro}_IDLE;")
    if not periodic and instance.unit_durations:
        yield from _starts(name, f"return {name}_task(slot) == task;")
    elif not periodic:
        yield from _starts(
            name,
            "uint32_t before = 0;",
            *wrap,
            f"if ({name}_task(slot) != task) return 0;",
            f"while (before < slot && {at('slot - before - 1')} == task) ++before;",
            f"return before % {name}_durations[task] == 0;",
        )
    return True


def _task_by_visits(
    name: str, entry: str, starts: Ints, tasks: Ints, wrap: list[str], begun: str = ""
) -> Iterator[str]:
    macro, lookup = name.upper(), f"uint32_t visit = {name}_visit(slot);"
    yield f"\n#define {macro}_VISITS {len(starts)}\n"
    yield "\n/* The first slot and the task of each visit, in order. */\n"
    start = (yield from _lookup(name, "visit_slots", "uint32_t", f"{macro}_VISITS", starts)).format
    task = (yield from _lookup(name, "visit_tasks", entry, f"{macro}_VISITS", tasks)).format
    yield from c_function(
        "The last visit that starts in or before a slot of the table; 0 if none does.",
        f"uint32_t {name}_visit(uint64_t slot)",
        f"uint32_t low = 0, high = {macro}_VISITS;",
        "while (high - low > 1) {",
        "    uint32_t middle = low + (high - low) / 2;",
        f"    if ({start('middle')} <= slot) low = middle;",
        "    else high = middle;",
        "}",
        "return low;",
    )
    yield from _task(
        name,
        *wrap,
        lookup,
        f"int32_t task = {task('visit')};",
        f"return slot - {start('visit')} < {name}_durations[task]{begun} ? task : {macro}_IDLE;",
    )
    yield from _starts(
        name,
        *wrap,
        lookup,
        f"return {start('visit')} == slot && {task('visit')} == task{begun};",
    )


def _task(name: str, *body: str) -> Iterator[str]:
    return _by_slot(name, "The task in a slot", f"int32_t {name}_task(uint64_t slot)", *body)


def _starts(name: str, *body: str) -> Iterator[str]:
    signature = f"int {name}_starts(int32_t task, uint64_t slot)"
    return _by_slot(name, "Whether a visit of the task starts in a slot", signature, *body)


def _by_slot(name: str, what: str, signature: str, *body: str) -> Iterator[str]:
    warning = f"The slot must not wrap: a 32-bit counter then gives wrong gaps. {name}_next needs no counter."
    return c_function(f"{what}, counted from 0.\n   {warning}", signature, *body)


def _lookup(name: str, table: str, entry: str, size: str, values: Ints) -> Generator[str, None, str]:
    """A public array, and its twin for an AVR's flash. Returns the C that reads the entry at `{}`."""
    yield from c_array(f"{entry} {name}_{table}[{size}]", values)
    if not LARGEST_IN_RAM < len(values) * np.dtype(entry.removesuffix("_t")).itemsize <= LARGEST_ON_AVR:
        return f"{name}_{table}[{{}}]"
    twin = f"{name}_kvisits_{table}"
    yield "#ifdef __AVR__ /* The same in flash, for the functions below. */\n"
    yield from c_array(f"{entry} {twin}[{size}] KVISITS_FLASH({twin})", values)
    yield f"#define {twin.upper()}(at) (({entry})KVISITS_READ({twin}[at]))\n"
    yield f"#else\n#define {twin.upper()}(at) {name}_{table}[at]\n#endif\n"
    return f"{twin.upper()}({{}})"


def _c_string(text: str) -> str:
    """A literal with the text's UTF-8 bytes, in which nothing can end the string or form a trigraph."""
    data = text.encode(errors="backslashreplace")[:_C_STRING_BYTES]
    return (
        '"'
        + re.sub(rb'[^ -~]|["?\\]|(?<=\*)/|(?<=/)\*', lambda byte: b"\\%03o" % ord(byte[0]), data).decode()
        + '"'
    )
