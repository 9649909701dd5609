"""What all pictures write alike: names, times in units that people would choose, and axes of time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count, takewhile
from typing import Any

from kvisits.io.text import printable
from kvisits.model import Instance
from kvisits.model.gaps import written_time
from kvisits.model.units import SECONDS, decimal, natural_unit
from kvisits.values import MAX_VALUE

_LARGE, _LARGE_MARK = 10_000, 2_000  # of one unit, in a text and on an axis: the next is easier to read
_DIGITS = 6  # a time with more is rounded
_CLOCK = {"s": (15, 30), "min": (1, 2, 5, 10, 15, 30), "h": (1, 2, 3, 6, 12), "d": (1, 2)}
_AXIS_LETTERS = 100  # that fit along a chart


def short_names(names: Iterable[tuple[int, str]], length: int) -> dict[int, str]:
    """Names by their index, cut to this length. Any that then look alike end in their index."""
    cut = {index: printable(name, length) for index, name in names}
    counts = Counter(cut.values())
    return {index: name if counts[name] == 1 else f"{name} #{index}" for index, name in cut.items()}


def task_names(instance: Instance, tasks: Iterable[int], length: int) -> dict[int, str]:
    """The `short_names` of these tasks."""
    return short_names(((task, instance.label(task)) for task in tasks), length)


def decimal_text(value: Fraction | float, digits: int = 5) -> str:
    """With commas and no exponent: exactly if it is a decimal fraction, and else to so many digits."""
    exact = decimal(value) if isinstance(value, Fraction) else None
    whole, point, rest = (exact or decimal(Fraction(f"{float(value):.{digits}g}")) or "").partition(".")
    return f"{int(whole):,}{point}{rest}"


def time_text(*seconds: Fraction, unit: str = "") -> str:
    """A time or a range of times: in `unit` if that suits them, and else in the one that is shortest."""
    times, suited = sorted(set(seconds)), {}
    if not times[-1]:
        return "0"
    for own, size in reversed(SECONDS.items()):
        exact = all(0 < len((decimal(time / size) or "").replace(".", "")) <= _DIGITS for time in times)
        if exact and (size <= times[-1] or own == "ns") and times[-1] < _LARGE * size:
            suited[own] = _range(decimal_text(time / size) for time in times)
    if suited:
        unit = unit if unit in suited else min(suited, key=lambda own: len(suited[own]))
        return f"{suited[unit]} {unit}"
    unit = natural_unit(times[-1], "d")
    return f"~{_range(decimal_text(float(time / SECONDS[unit])) for time in times)} {unit}"


def _range(numbers: Iterable[str]) -> str:
    return "\N{EN DASH}".join(numbers)


def slot_of(instance: Instance) -> Fraction | None:
    """The seconds that a slot lasts, if it has a length."""
    return instance.timing.slot if instance.timing else None


def amount_text(size: Fraction | None, *counts: int | Fraction, unit: str = "") -> str:
    """A count or a range of counts: as a time, if each lasts `size` seconds."""
    if size is None:
        return _range(decimal_text(Fraction(own)) for own in sorted(set(counts)))
    return time_text(*(own * size for own in counts), unit=unit)


def length_text(instance: Instance, slots: int | Fraction, noun: str = "slot") -> str:
    """Such as "30 s", or "1,200 slots" if they have no length."""
    text = amount_text(slot_of(instance), slots)
    return text if instance.timing else f"{text} {noun}{'s' * (slots != 1)}"


def schedule_title(instance: Instance, slots: int) -> str:
    """What a schedule is, and how long."""
    title = f"{'A cycle' if instance.visits is None else 'A schedule'} of {length_text(instance, slots)}"
    return title + f", in slots of {length_text(instance, 1)}" * bool(instance.timing)


def gap_texts(instance: Instance, task: int, *gaps: int) -> tuple[str, str]:
    """The range of a task's gaps, and its window as it was asked for."""
    slot, bounded = slot_of(instance), instance.deadlines[task] < MAX_VALUE
    ends, unit = list[int | Fraction](), ""
    for key, slots in ("min_gaps", instance.min_gaps), ("deadlines", instance.deadlines):
        if slots is not None and 0 < slots[task] < MAX_VALUE:
            written = written_time(instance, key, task)
            if slot and written and written.timed:
                ends.append(written.seconds / slot)
                unit = written.unit
            else:
                ends.append(int(slots[task]))
    asked = "from " * (not bounded) + amount_text(slot, *ends, unit=unit) if ends else "none"
    return amount_text(slot, *gaps, unit=unit), asked


def mark_axes(
    axes: Sequence[Any], size: Fraction | None, span: float, starts: Sequence[int] = (0,), most: int = 10
) -> str:
    """Mark round amounts on axes that each show `span` counts, with 0 at their start. Return the unit.

    The amounts are times if a count lasts `size` seconds. Each axis has at most `most` steps.
    """
    scale = size or Fraction(1)
    length = Fraction(span) * scale
    end = max(starts) * scale + length
    for step in _round_times() if size else _round_numbers(0):
        unit = _axis_unit(step, end) if size else ""
        one = SECONDS.get(unit, 1)
        letters = max(len(decimal_text((end // step - back) * step / one)) for back in (0, 1)) + 3
        if length <= step * min(most, max(_AXIS_LETTERS // letters, 2)):
            break
    for axis, start in zip(axes, starts, strict=True):
        marks = [own * step for own in range(-(-start * scale // step), (start * scale + length) // step + 1)]
        axis.set_ticks(
            [float(own / scale - start) for own in marks], [decimal_text(own / one) for own in marks]
        )
    return unit


def _round_numbers(least_power: int) -> Iterator[Fraction]:
    return (own * Fraction(10) ** power for power in count(least_power) for own in (1, 2, 5))


def _round_times() -> Iterator[Fraction]:
    yield from takewhile(lambda seconds: seconds <= 10, _round_numbers(-12))
    yield from (own * SECONDS[unit] for unit, counts in _CLOCK.items() for own in counts)
    yield from (own * SECONDS["wk"] for own in _round_numbers(0))


def _axis_unit(step: Fraction, end: Fraction) -> str:
    """That of the step, or a larger one if the numbers up to `end` would be large."""
    least = SECONDS[natural_unit(2 * step, "wk")]
    exact = [unit for unit, size in SECONDS.items() if size >= least and decimal(step / size)] or ["s"]
    return next((unit for unit in exact if end <= _LARGE_MARK * SECONDS[unit]), exact[-1])


def time_label(unit: str) -> str:
    """The label of an axis of time in the unit that `mark_axes` chose."""
    return f"time ({unit})" if unit else "slots from the start"
