"""The size and the speed of C headers on a Cortex-M0, in Unicorn, and on an ATmega328P, in simavr."""

import contextlib
import heapq
import random
import re
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import count, islice, repeat
from pathlib import Path

import numpy as np
import unicorn
from families import header, row
from unicorn import arm_const

import kvisits
from kvisits import Instance, Result
from kvisits.io import save
from kvisits.io.write.series import series_of

TELEMETRY = Path(__file__).resolve().parents[1] / "examples" / "telemetry.csv"
CALLS, TICKS = 5_000, 200
FIRST_TICK, LAP, PORT = 1_000_000, 2**32, 0x40000000

ARM = "arm-none-eabi-gcc -std=c99 -mcpu=cortex-m0 -mthumb -nostartfiles -Wl,-e,main,-Ttext=0"
AVR = "avr-gcc -std=c99 -mmcu=atmega328p"
OTHER_AVR = "avr-gcc -std=gnu11 -mmcu=atmega328p -flto", "avr-g++ -std=gnu++11 -x c++ -mmcu=atmega328p -flto"

# What a program does at first, and in each measured step.
NOTHING = "", "one = 0; two = 0;"
NEXT = "bus_init(&state);", "int task; one = bus_next(&state, &task); two = (uint32_t)task;"
STARTS = (
    f"slot = {FIRST_TICK};",
    "uint32_t all = 0; for (int task = 0; task < BUS_TASKS; ++task) if (bus_starts(task, slot))"
    " all |= (uint32_t)1 << task; one = all; ++slot;",
)
TASK = f"slot = {FIRST_TICK};", "one = (uint32_t)bus_task(slot++);"

PROGRAM = """#include "bus.h"
static volatile uint32_t one, two;
static struct bus_state state __attribute__((unused));
static uint64_t slot __attribute__((unused));
static __attribute__((noinline)) void step(void) { STEP }
#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/sleep.h>
static void put(char letter) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = letter; }
static void show(uint32_t value) {
    for (int bit = 28; bit >= 0; bit -= 4) put('a' + (value >> bit & 15));
    put('\\n');
}
#define BEGIN() (TCCR1B = 1, UCSR0B = 1 << TXEN0, TCNT1 = 0)
#define COST() TCNT1
#define STOP() cli(); sleep_mode()
#else
#define show(value) (*(volatile uint32_t *)PORT = (value))
#define BEGIN() (*(volatile uint32_t *)(PORT + 4) = 0)
#define COST() 0
#define STOP() *(volatile uint32_t *)(PORT + 8) = 0
#endif
int main(void) {
    FIRST
    for (int call = 0; call < CALLS; ++call) { BEGIN(); step(); show(COST()); show(one); show(two); }
    STOP();
    return 0;
}
"""


def output(command: str, *more: str) -> str:
    return subprocess.check_output([*command.split(), *more], text=True, stderr=subprocess.STDOUT)


def build(compiler: str, use: tuple[str, str], calls: int) -> np.ndarray:
    """The bytes of flash and of RAM."""
    Path("main.c").write_text(PROGRAM.replace("FIRST", use[0]).replace("STEP", use[1]))
    output(f"{compiler} -Os -Wall -Wextra -Werror -pedantic -DCALLS={calls} -DPORT={PORT} main.c -o main.elf")
    text, data, zeros = map(int, output(f"{compiler.split('-g')[0]}-size main.elf").split()[6:9])
    return np.array([text + data, data + zeros])


def on_arm() -> list[int]:
    """For each step its instructions, and its two values."""
    output("arm-none-eabi-objcopy -O binary main.elf main.bin")
    core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    core.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
    shown, done = [], 0

    def instruction(*_: object) -> None:
        nonlocal done
        done += 1

    def written(_: object, port: int, size: int, value: int, data: object) -> None:
        nonlocal done
        if port == 0:
            shown.append(value if len(shown) % 3 else done)
        elif port == 8:
            core.emu_stop()
        done = 0

    core.mem_map(0, 1 << 20)
    core.mmio_map(PORT, 4096, None, None, written, None)
    core.mem_write(0, Path("main.bin").read_bytes())
    core.reg_write(arm_const.UC_ARM_REG_SP, 1 << 20)
    core.hook_add(unicorn.UC_HOOK_CODE, instruction)
    core.emu_start(
        int(re.findall(r"(\w+) T main\n", output("arm-none-eabi-nm main.elf"))[0], 16) | 1, 1 << 20
    )
    return shown


def on_avr() -> list[int]:
    """For each step its cycles, and its two values."""
    words = re.findall(r"([a-p]{8})\.", output("simavr -m atmega328p -f 16000000 main.elf"))
    return [int("".join(f"{ord(letter) - ord('a'):x}" for letter in word), 16) for word in words]


def expected(result: Result, use: tuple[str, str]) -> Iterator[list[int]]:
    series, now = series_of(result), 0
    for slot in count(FIRST_TICK) if use != NEXT else ():
        mask = sum(1 << own.task for own in series if slot % own.period == own.offset)
        yield [mask if use == STARTS else result.schedule[slot % len(result.schedule)] % LAP, 0]
    for start, task in heapq.merge(*(zip(count(own.offset, own.period), repeat(own.task)) for own in series)):
        while start - now >= LAP:
            now += LAP - 1
            yield [LAP - 1, LAP - 1]
        yield [start - now, task]
        now = start


def measured(result: Result, use: tuple[str, str], compiler: str) -> list[str]:
    """Flash, RAM, and the mean and the worst cost, each above that of a program that uses nothing."""
    run, calls = on_arm if compiler == ARM else on_avr, CALLS if use == NEXT else TICKS
    empty, least = build(compiler, NOTHING, calls), run()[0]
    size, steps = build(compiler, use, calls) - empty, np.reshape(run(), (-1, 3))
    if steps[:, 1:].tolist() != list(islice(expected(result, use), calls)):
        raise SystemExit(f"wrong output from {compiler} for {result}")
    costs = steps[:, 0] - least
    return [f"{value:,.0f}" for value in (*size, costs.mean(), costs.max())]


def cases() -> Iterator[tuple[str, Result, tuple[str, str]]]:
    draw = random.Random(0)
    periods = draw.choices([50, 100, 200, 250, 500, 1000, 2000, 5000], k=300)
    exact = kvisits.plan(periods[:30])
    yield "30 exact periods, `starts` for each", exact, STARTS
    yield "30 exact periods", exact, NEXT
    yield "30 staggered", kvisits.stagger([period // 10 for period in periods[:30]]), NEXT
    yield "30 staggered, periods past 32 bits", kvisits.stagger([own << 27 for own in periods[:30]]), NEXT
    yield "300 staggered", kvisits.stagger(periods), NEXT
    varying = kvisits.plan(Instance(draw.sample(range(40, 400), 30)), max_length=1000)
    yield f"30 whose gaps vary, in {varying.length:,} slots", varying, NEXT
    link = kvisits.plan(TELEMETRY, bitrate=115_200)
    for name, use in ("", NEXT), (", `starts` for each", STARTS), (", `task`", TASK):
        yield f"`link.h`{name}", link, use


def main() -> None:
    header(
        "Tasks", "M0: flash", "RAM", "Mean instructions", "Worst", "AVR: flash", "RAM", "Mean cycles", "Worst"
    )
    for name, result, use in cases():
        save(result, "bus.h")
        for compiler in OTHER_AVR:
            measured(result, use, compiler)
        row(name, *measured(result, use, ARM), *measured(result, use, AVR))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
