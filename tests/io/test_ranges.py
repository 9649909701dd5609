"""A large table is drawn on one page, as each task's gaps against its window."""

import random
import struct
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from kvisits import Instance, plan, solve
from kvisits.io import save


def texts(result):
    return [
        node.text for node in ElementTree.fromstring(result._repr_svg_()).iter() if node.tag.endswith("}text")
    ]


def gaps(cycle, task):
    starts = [slot for slot, own in enumerate(cycle) if own == task]
    return [late - early for early, late in pairwise([*starts, starts[0] + len(cycle)])]


@pytest.mark.parametrize("windows", [False, True])
def test_each_task_has_its_true_gaps_and_the_tightest_come_first(windows):
    deadlines = random.Random(1).choices(range(70, 200), k=70)
    min_gaps = [deadline * 3 // 4 * windows for deadline in deadlines]
    result = plan(deadlines, min_gaps=min_gaps, workers=1) if windows else solve(deadlines, workers=1)
    shown, cycle, margins = texts(result), list(result.schedule), []
    rows = [shown[at : at + 3] for at, text in enumerate(shown) if text.startswith("task ")]
    assert sorted(int(name[5:]) for name, *_ in rows) == list(range(70))
    for name, found, window in rows:
        task = int(name[5:])
        low, high = min(gaps(cycle, task)), max(gaps(cycle, task))
        assert found.split("\N{EN DASH}") == list(map(str, sorted({low, high})))
        assert window.split("\N{EN DASH}") == list(map(str, filter(None, (min_gaps[task], deadlines[task]))))
        margins.append(
            min(deadlines[task] - high, low - min_gaps[task] if windows else deadlines[task])
            / deadlines[task]
        )
    assert margins == sorted(margins) and margins[0] < margins[-1]


@pytest.mark.parametrize(("size", "visits"), [(41, 1), (200, None), (5000, 2)])
def test_any_table_fits_a_page(tmp_path, size, visits):
    result = solve(range(2 * size, 3 * size), visits)
    save(result, tmp_path / "t.png")
    assert max(struct.unpack(">II", (tmp_path / "t.png").read_bytes()[16:24])) < 1700
    shown = texts(result)
    assert sum(text.startswith("task ") for text in shown) == min(size, 200)
    assert ("all 5,000 tasks, tightest first" in shown) == (size > 200)


def test_names_stay_text_and_stay_apart():
    names = ["$x_1$ <b>&\x1b", *(f"{'long ' * 20}{task} and the same long ending" for task in range(49))]
    shown = texts(solve(Instance([60] * 50, names=names)))
    assert "$x_1$ <b>&\\x1b" in shown and len({text for text in shown if text.startswith("long")}) == 49
