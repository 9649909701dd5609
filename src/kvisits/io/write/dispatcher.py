"""The dispatcher of a C header, which gives the visits one by one with no division and in 32 bits."""

from collections.abc import Iterator

import numpy as np

from kvisits.check import visit_starts
from kvisits.io.write.ctext import LARGEST_ON_AVR, c_array, c_function
from kvisits.io.write.series import Series
from kvisits.model import IDLE
from kvisits.model.parts import Part
from kvisits.values import Ints

LAP = 2**32  # slots
LONG_PAUSE = 16  # idle slots in a row, too many for one call to step over
LONGEST_LEAD_IN = 1_000  # visits in whole cycles that a task sits out, past which a heap replaces the list


def by_offsets(name: str, periods: Ints, offsets: Ints, tasks: Ints | None = None) -> Iterator[str]:
    """A heap of rows, each of which starts at its offset and after each period. `tasks` has each row's."""
    macro, wide = name.upper(), bool(max(periods.max(), offsets.max()) >= LAP)
    rows, sooner = f"{macro}_TASKS" if tasks is None else len(tasks), f"{name}_kvisits_sooner"
    yield _state(
        name,
        f"uint32_t now, due[{rows}]; /* the last start and each row's next, modulo 2^32 */",
        *[f"uint32_t lap, due_lap[{rows}]; /* how often those have wrapped */"] * wide,
        f"{_unsigned(len(periods) - 1)} heap[{rows}]; /* the rows, with the soonest on top */",
    )
    yield from c_function(
        "The order of the heap.",
        f"unsigned {sooner}(const struct {name}_state *state, unsigned one, unsigned other)",
        *(
            [
                "uint32_t a = state->due_lap[one] - state->lap, b = state->due_lap[other] - state->lap;",
                "if (a == b) a = state->due[one], b = state->due[other];",
            ]
            if wide
            else ["uint32_t a = state->due[one] - state->now, b = state->due[other] - state->now;"]
        ),
        "return a != b ? a < b : one < other;",
    )
    yield from _init(
        name,
        _private(name, "offsets", offsets % LAP),
        *[_private(name, "laps", offsets // LAP)] * wide,
        _private(name, "order", np.argsort(offsets, kind="stable")),
        f"state->now = {'state->lap = ' * wide}0;",
        f"for (unsigned row = 0; row < {rows}; ++row) {{",
        "    state->due[row] = KVISITS_READ(offsets[row]);",
        *["    state->due_lap[row] = KVISITS_READ(laps[row]);"] * wide,
        "    state->heap[row] = KVISITS_READ(order[row]);",
        "}",
    )
    too_long = [
        "if (state->due_lap[row] - state->lap > (state->due[row] < state->now ? 1u : 0u)) {",
        "    if (state->now-- != 0) ++state->lap; /* which adds UINT32_MAX */",
        f"    *task = {macro}_IDLE;",
        "    return UINT32_MAX;",
        "}",
        "state->lap = state->due_lap[row];",
    ]
    carry = "state->due_lap[row] += KVISITS_READ(laps[row]) + (state->due[row] < state->now ? 1u : 0u);"
    yield from _next(
        name,
        f"A gap past 32 bits comes in parts, of which all but the last have {macro}_IDLE." * wide,
        _private(name, "periods", periods % LAP),
        *[_private(name, "laps", periods // LAP)] * wide,
        *([] if tasks is None else [_private(name, "tasks", tasks)]),
        "unsigned row = state->heap[0], at = 0;",
        "uint32_t gap = state->due[row] - state->now;",
        *too_long * wide,
        "state->now = state->due[row];",
        "state->due[row] += KVISITS_READ(periods[row]);",
        *[carry] * wide,
        f"for (unsigned child = 1; child < {rows}; at = child, child = 2 * child + 1) {{",
        f"    if (child + 1 < {rows})",
        f"        child += {sooner}(state, state->heap[child + 1], state->heap[child]);",
        f"    if ({sooner}(state, row, state->heap[child])) break;",
        "    state->heap[at] = state->heap[child];",
        "}",
        f"state->heap[at] = ({_unsigned(len(periods) - 1)})row;",
        f"*task = (int){'row' if tasks is None else 'KVISITS_READ(tasks[row])'};",
    )


def by_cycle(name: str, part: Part, firsts: Ints | None, series: list[Series], table: bool) -> Iterator[str]:
    """For a cycle or a finite schedule, whose header may have a `table` of slots.

    `firsts` are the first starts, if a task may sit out some visits.
    """
    assert part.cycle is not None
    slots, cyclic = part.cycle, part.instance.visits is None
    if table and len(slots) > LARGEST_ON_AVR and bytes(LONG_PAUSE) not in (slots != IDLE).tobytes():
        return _by_table(name, cyclic)
    starts = visit_starts(part.instance, slots)
    tasks, visits = slots[starts], len(starts)
    starts += part.shift
    if firsts is not None and np.any(starts < firsts[tasks]):
        cycles = int(firsts.max()) // len(slots)
        if cycles * visits > max(LONGEST_LEAD_IN, visits) or firsts.max() >= LAP:
            rows = np.array([(own.period, own.offset, own.task) for own in series])
            return by_offsets(name, rows[:, 0], rows[:, 1], np.searchsorted(part.tasks, rows[:, 2]))
        starts = (len(slots) * np.arange(cycles + 2)[:, None] + starts).ravel()
        tasks = np.tile(tasks, cycles + 2)
        begun = starts >= firsts[tasks]
        begun[np.flatnonzero(~begun)[-1] + 1 + visits :] = False  # the list ends with the first whole cycle
        starts, tasks = starts[begun], tasks[begun]
    if cyclic:  # the cycle's first visit comes once more, with the gap that it has from then on
        starts, tasks = np.append(starts, starts[-visits] + len(slots)), np.append(tasks, tasks[-visits])
    return _by_list(name, np.diff(starts, prepend=0), tasks, len(tasks) - visits if cyclic else None)


def _by_list(name: str, gaps: Ints, tasks: Ints, again: int | None) -> Iterator[str]:
    """After its last visit, the list goes on from `again`, if it does not end."""
    yield _state(name, f"{_unsigned(len(gaps))} visit; /* the next in the list */")
    yield from _init(name, "state->visit = 0;")
    yield from _next(
        name,
        _ending(name) * (again is None),
        _private(name, "gaps", gaps),
        _private(name, "tasks", tasks),
        _at_end(name, "visit", len(gaps), again),
        "uint32_t gap = KVISITS_READ(gaps[state->visit]);",
        "*task = (int)KVISITS_READ(tasks[state->visit]);",
        "++state->visit;",
    )


def _by_table(name: str, cyclic: bool) -> Iterator[str]:
    """A long table without long pauses is its own list."""
    macro = name.upper()
    yield _state(name, "uint32_t slot, gap; /* where the last visit ends, and its duration */")
    yield from _init(name, "state->slot = state->gap = 0;")
    yield from _next(
        name,
        _ending(name) * (not cyclic),
        "uint32_t gap = state->gap;",
        "for (;; ++gap, ++state->slot) {",
        "    " + _at_end(name, "slot", f"{macro}_SLOTS", 0 if cyclic else None),
        f"    if ((*task = {name}_schedule[state->slot]) != {macro}_IDLE) break;",
        "}",
        f"state->gap = {name}_durations[*task];",
        "state->slot += state->gap;",
    )


def _ending(name: str) -> str:
    return f"After the last visit: 0 and {name.upper()}_IDLE, for ever."


def _at_end(name: str, counter: str, end: int | str, again: int | None) -> str:
    then = (
        f"{{ *task = {name.upper()}_IDLE; return 0; }}" if again is None else f"state->{counter} = {again};"
    )
    return f"if (state->{counter} == {end}) {then}"


def _state(name: str, *members: str) -> str:
    lines = "".join(f"    {member}\n" for member in members)
    return f"\n/* Where a dispatcher is in the schedule. */\nstruct {name}_state {{\n{lines}}};\n"


def _init(name: str, *body: str | Iterator[str]) -> Iterator[str]:
    return c_function("Go to slot 0.", f"void {name}_init(struct {name}_state *state)", *body)


def _next(name: str, remark: str, *body: str | Iterator[str]) -> Iterator[str]:
    comment = "Sets the task of the next visit, and returns the slots to it from the last start, or from 0."
    signature = f"uint32_t {name}_next(struct {name}_state *state, int *task)"
    return c_function(comment + f"\n   {remark}" * bool(remark), signature, *body, "return gap;")


def _private(name: str, table: str, values: Ints) -> Iterator[str]:
    """A table inside a function, which takes no name from the program and no RAM."""
    return c_array(f"{_unsigned(int(values.max()))} {table}[] KVISITS_FLASH({name}_{table})", values, "    ")


def _unsigned(most: int) -> str:
    return next(f"uint{bits}_t" for bits in (8, 16, 32) if most < 1 << bits)
