"""The dispatcher of a C header, compiled and run against starts that come from the definitions."""

import heapq
import random
import re
import sys
from itertools import count, islice, repeat
from pathlib import Path

import pytest

import kvisits
from kvisits import Instance, Result, Status
from kvisits.io import save
from kvisits.model import Schedule, Staggered
from tests.compiling import compiled

ROOT = Path(__file__).parents[2]
LAP, IDLE = 2**32, -1
# A stand-in for avr-libc, so that the host runs what an AVR would.
PGMSPACE = """#include <string.h>
static inline uint32_t fetch(const void *at, size_t bytes) {
    uint8_t a; uint16_t b; uint32_t c;
    memcpy(bytes == 1 ? (void *)&a : bytes == 2 ? (void *)&b : (void *)&c, at, bytes);
    return bytes == 1 ? a : bytes == 2 ? b : c;
}
#define pgm_read_byte(at) fetch(at, 1)
#define pgm_read_word(at) fetch(at, 2)
#define pgm_read_dword(at) fetch(at, 4)
"""


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def given(instance, slots=None, **more):
    result = Result(instance, Status.FEASIBLE, "given", slots and Schedule(slots), **more)
    assert kvisits.verify(result)
    return result


def staggered(periods, offsets):
    return Staggered(Instance(periods), Status.FEASIBLE, "given", offsets=tuple(offsets))


def by_periods(rows):
    """Every (start, task) in order, from rows of a task, a period and an offset."""
    return heapq.merge(*(zip(count(offset, period), repeat(task)) for task, period, offset in rows))


def by_slots(result):
    slots, durations, slot, starts = list(result.schedule), result.instance.durations.tolist(), 0, []
    while slot < len(slots):
        starts += [(slot, slots[slot])] * (slots[slot] != IDLE)
        slot += 1 if slots[slot] == IDLE else durations[slots[slot]]
    if result.instance.visits is not None:
        return starts
    return ((start + lap, task) for lap in count(0, len(slots)) for start, task in starts)


def answers(starts):
    """What the calls must give, as (gap, task)."""
    now = 0
    for start, task in starts:
        while start - now >= LAP:
            now += LAP - 1
            yield LAP - 1, IDLE
        yield start - now, task
        now = start
    yield from repeat((0, IDLE))


def agrees(starts, calls=2000, name="bus", compiler="cc -std=c99 -O2"):
    """Run the dispatcher beside `starts` of the header, once more after `init`. Returns the slots passed."""
    lines = compiled(
        f"""static struct {name}_state state;
        for (int again = 0; again < 2; ++again) {{
            uint64_t slot = 0;
            {name}_init(&state);
            for (long call = 0; call < {calls}; ++call) {{
                int task;
                uint32_t gap = {name}_next(&state, &task);
                slot += gap;
                if (task != {name.upper()}_IDLE && !{name}_starts(task, slot)) return 1;
                printf("%lu %d\\n", (unsigned long)gap, task);
            }}
        }}""",
        compiler=compiler,
    )
    expected = list(islice(answers(starts), calls))
    assert [tuple(map(int, line.split())) for line in lines] == expected * 2
    own = "".join(re.findall(r"NO_DISPATCHER\n(.*?)#endif", Path("bus.h").read_text(), re.DOTALL))
    assert "_next(" in own and not re.search(r"[/%]|int64|long", re.sub(r"(?s)/\*.*?\*/", "", own))
    return sum(gap for gap, _ in expected)


@pytest.mark.parametrize("size", [1, 2, 3, 30, 256, 257])
def test_staggered_starts_come_in_order_and_ties_by_row(size):
    draw = random.Random(size)
    periods = [draw.choice([2, 3, 4, 6, 10, 42]) * 10**8 for _ in range(size)]
    offsets = [draw.randrange(period // 10**8) * 10**8 for period in periods]
    save(staggered(periods, offsets), "bus.h")
    assert agrees(by_periods(zip(count(), periods, offsets)), 10_000) > LAP


@pytest.mark.parametrize(
    ("periods", "offsets"),
    [
        ([LAP - 1], [LAP - 1]),
        ([LAP], [0]),
        ([LAP + 1, LAP - 1, 2 * LAP - 2, 2 * LAP - 1], [LAP, 0, LAP - 1, 1]),
        ([5 * LAP + 7, 3 * LAP, 3 * LAP, 11 * LAP - 1], [4 * LAP, LAP - 1, LAP - 1, 0]),
        ([10**9, 7 * 10**8], [10**11, 5 * 10**10]),
        ([2**63 - 1, 2**63 - 1, 2**62], [2**63 - 2, 5, 9 * LAP]),
    ],
)
def test_only_a_gap_past_32_bits_comes_in_parts(periods, offsets):
    save(staggered(periods, offsets), "bus.h")
    assert agrees(by_periods(zip(count(), periods, offsets))) > LAP


def test_exact_periods_last_past_32_bits():
    periods = [6 * 10**6 * factor for factor in random.Random(0).choices(range(1, 100), k=30)]
    result = kvisits.solve(Instance(periods, durations=3, min_gaps=periods), workers=1)
    save(result, "bus.h")
    assert agrees(by_periods(zip(count(), periods, result.offsets))) > LAP


def test_varying_gaps_last_past_32_bits():
    slots = [IDLE] * 3 + [0] * 8 + [1] * 300 + [IDLE] * 2_000_000 + [0] * 4 + [IDLE] * 300
    save(result := given(Instance([len(slots)] * 2, durations=[4, 300]), slots), "bus.h")
    assert agrees(by_slots(result), 10_000) > LAP


@pytest.mark.parametrize(
    "ask",
    [
        lambda: kvisits.plan(Instance([7, 11, 30], durations=[3, 2, 1])),
        lambda: kvisits.plan([4, 8, 12]),
        lambda: kvisits.solve([1]),
        lambda: kvisits.solve(Instance([9, 9], 3, durations=[3, 2])),
        lambda: kvisits.solve(Instance([600, 900], 3, min_gaps=[600, 900])),
        lambda: kvisits.cover([2, 3, 4, 5, 50]),
        lambda: kvisits.balance([5, 3, 1]),
        lambda: given(Instance([2, 2], 128), [0, 1] * 128),
    ],
)
def test_the_dispatcher_follows_the_schedule_of_each_question(ask):
    save(result := ask(), "bus.h")
    agrees(by_slots(result))


@pytest.mark.parametrize("visits", [None, 8200])
@pytest.mark.parametrize(
    ("pause", "duration", "listed"), [(0, 3, False), (15, 1, False), (16, 1, True), (1, 20, True)]
)
def test_a_long_table_without_long_pauses_is_its_own_list(visits, pause, duration, listed):
    slots = [IDLE] * pause + [0, *[1] * duration, *[IDLE] * bool(pause), 2] * 8200
    save(result := given(Instance([99] * 3, visits, durations=[1, duration, 1], min_gaps=2), slots), "bus.h")
    assert ("gaps[]" in Path("bus.h").read_text()) == listed
    agrees(by_slots(result), 25_000)


@pytest.mark.parametrize("late", [0, 1, 2, 7, 10**4, 2 * 10**9])
@pytest.mark.parametrize("turn", range(4))
def test_a_cycle_may_begin_in_mid_visit_and_a_task_may_sit_out(turn, late):
    cycle, starts = (
        [1, 1, 1, 0, 2, IDLE, 0, 1, 1, 1, 0, IDLE, IDLE, 0],
        [(0, 3), (0, 6), (0, 10), (0, 13), (2, 4)],
    )
    pin = -turn % 7 + 7 * late
    instance = Instance([7, 7, 14], durations=[1, 3, 1], min_gaps=[1, 7, 1], fixed_offsets=[None, pin, None])
    save(given(instance, cycle[turn:] + cycle[:turn], offsets=(None, pin, None)), "bus.h")
    agrees(by_periods([(1, 7, pin), *((task, 14, (slot - turn) % 14) for task, slot in starts)]), 40_000)


def test_resources_count_from_one_moment():
    instance = Instance(
        [4, 4, 6, 10, 6],
        min_gaps=[4, 1, 6, 10, 1],
        resources=[["a"], ["b"], ["b"], ["a"], ["b"]],
        fixed_offsets=[9, None, 60_002, 0, None],
    )
    result = given(
        instance,
        offsets=(9, None, 60_002, 0, None),
        resources=tuple("abbab"),
        schedules={"b": Schedule([1, 4, 2, IDLE, 1, IDLE])},
    )
    save(result, "bus.h")
    agrees(by_periods([(0, 4, 9), (1, 10, 0)]), name="bus_on_a")
    agrees(by_periods([(0, 6, 0), (0, 6, 4), (1, 6, 60_002), (2, 6, 1)]), 40_000, "bus_on_b")


@pytest.mark.parametrize(
    "ask",
    [
        lambda: kvisits.plan(Instance([80, 400, 2000], durations=[13, 14, 16])),
        lambda: given(Instance([500, 500], durations=[2, 1]), [IDLE, 0, 0, 0, 0, *[IDLE] * 300, 1, 0, 0]),
        lambda: given(Instance([200, 200], 70, min_gaps=2), [0, *[IDLE] * 150, 1] * 70),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="names sections as ELF does")
def test_the_branch_for_an_avr_gives_the_same_answers(ask):
    Path("avr").mkdir()
    Path("avr/pgmspace.h").write_text(PGMSPACE)
    save(result := ask(), "bus.h")
    assert "The same in flash" in Path("bus.h").read_text()
    agrees(by_slots(result), compiler=(avr := "cc -std=c99 -I. -D__AVR__"))
    lines = compiled(
        'for (int slot = 0; slot < BUS_SLOTS; ++slot) printf("%d\\n", bus_task(slot));', compiler=avr
    )
    assert list(map(int, lines)) == list(result.schedule)


@pytest.mark.parametrize("compiler", ["cc -std=c99", "c++ -std=c++11 -x c++"])
def test_headers_compile_together_and_the_dispatcher_can_be_left_out(compiler):
    save(staggered([3 * LAP, 4], [1, 2]), "wide.h")
    save(kvisits.solve([2, 3], 2), "once.h")
    save(kvisits.plan([4, 8]), "exact.h")
    save(kvisits.plan(Instance([2, 2, 2], resources=2)), "bus.h")
    top = "".join(f'#include "{name}.h"\n' for name in ("wide", "once", "exact", "bus"))
    compiled("", f"#define BUS_NO_DISPATCHER\n{top}int bus_init, bus_on_0_init, bus_on_1_next;", compiler)


def test_the_firmware_of_the_guide_works_as_written():
    save(result := kvisits.plan(ROOT / "examples" / "drive.csv"), "drive.h")
    [example] = re.findall(
        r"(?s)```c\n(.*?)```", (ROOT / "docs/guides/firmware.md").read_text(encoding="utf-8")
    )
    firmware = """#include <stdlib.h>\n#define sleep_until(start) now = start\nunsigned now, seen;
        void set_pwm(void) { printf("%u\\n", now); if (++seen == 3) exit(0); }\n"""
    period, offset = (own[2] for own in result.kept())
    assert compiled("run();", firmware + example) == [str(offset + turn * period) for turn in range(3)]
