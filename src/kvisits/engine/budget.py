"""What a run may spend: time, memory and threads."""

import math
import os
import reprlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event, Thread
from typing import TypeVar

from kvisits.errors import InputError
from kvisits.model.schedule import MAX_CYCLE
from kvisits.values import changed, positive_number, whole_number

T = TypeVar("T")

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_MEMORY_LIMIT = 2048
CHECK_GRACE = 0.3  # seconds past the time limit in which an answer found may still be checked
ASIDE = "kvisits aside"  # the name of a thread that may still be stopping when its run has returned


class OutOfBudget(Exception):
    """Time or memory ran out. The message says which; the verdict is "unknown"."""


@dataclass(frozen=True)
class Budget:
    """The limits and settings that every method of one run shares."""

    expires: float = math.inf  # on the clock of time.monotonic
    memory: int = DEFAULT_MEMORY_LIMIT << 20  # bytes
    workers: int = 1
    seed: int = 0
    certify: bool = False
    progress: Callable[[str], None] | None = None
    cancelled: Event = field(default_factory=Event)  # ends one race
    abandoned: Event = field(default_factory=Event)  # ends the run: nobody waits for it any more
    started: float = field(default_factory=time.monotonic)
    unit: int = 1  # the real slots that one slot of the search stands for
    longest: int = MAX_CYCLE  # the most slots of the search that a cycle may have
    work: float = math.inf  # that each thread of a race may do, counted as in portfolio.py

    @classmethod
    def start(
        cls,
        time_limit: float | None = DEFAULT_TIME_LIMIT,
        memory_limit: float = DEFAULT_MEMORY_LIMIT,
        workers: int | None = None,
        seed: int | None = 0,
        certify: bool = False,
        progress: Callable[[str], None] | None = None,
    ) -> "Budget":
        """Validate a caller's settings, in seconds and MiB, and start the clock."""
        if progress is not None and not callable(progress):
            raise InputError(f"progress is {reprlib.repr(progress)}: it must be a function that takes a text")
        seconds = math.inf if time_limit is None else positive_number(time_limit, "the time limit")
        return cls(
            time.monotonic() + seconds,
            int(min(positive_number(memory_limit, "the memory limit"), 2**40) * 2**20),
            cores() if workers is None else whole_number(workers, "the number of workers"),
            0 if seed is None else whole_number(seed, "the seed", least=0),
            certify,
            progress,
        )

    def with_memory(self, share: float) -> "Budget":
        """The same budget with a share of the memory, for one of several methods that run side by side."""
        return changed(self, memory=int(self.memory * share))

    def with_time(self, share: float) -> "Budget":
        """The same budget with a share of the time left, for one of several steps."""
        return replace(self, expires=self.expires - (1 - share) * min(self.remaining(), 1e9))

    def remaining(self) -> float:
        """Seconds left, never negative."""
        return max(0.0, self.expires - time.monotonic())

    def poll(self) -> None:
        """Raise OutOfBudget once time is up. Long loops call this at least every 0.1 s."""
        if time.monotonic() >= self.expires or self.cancelled.is_set() or self.abandoned.is_set():
            raise OutOfBudget("the time limit was reached")

    tick = poll  # its released name

    def reserve(self, size: float) -> None:
        """Raise OutOfBudget if `size` bytes exceed the memory budget."""
        if size > self.memory:
            raise OutOfBudget("the memory limit was reached")

    def report(self, activity: str) -> None:
        """Tell the caller what the run is doing."""
        if self.progress is not None:
            self.progress(activity)

    def wait_for(self, call: Callable[[], T], stop: Callable[[], object]) -> T:
        """Run a library call that blocks, calling `stop` to end it on a time-out or Ctrl-C."""
        results: list[T] = []
        errors: list[Exception] = []
        done = Event()

        def run() -> None:
            try:
                results.append(call())
            except Exception as error:
                errors.append(error)
            finally:
                done.set()

        Thread(target=run, name=ASIDE).start()  # no daemon: ending one inside C++ code aborts the process
        try:
            while not done.wait(0.02):
                self.poll()
        finally:
            # A library may miss a stop that comes as it starts, and may be slow to honour one.
            for _ in range(10):
                if not done.is_set():
                    stop()
                    done.wait(0.02)
        if errors:
            raise errors[0]
        return results[0]


def cores() -> int:
    """The number of cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
