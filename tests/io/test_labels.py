"""The labels of pictures stay apart and on the page, and have units that people would choose."""

import random
import re
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from benchmarks import thresholds
from kvisits import balance, plan, solve, stagger
from kvisits.density import plot_two_level
from kvisits.drawing.layout import WIDTH, add_chart, new_page, spread
from kvisits.io import save
from kvisits.io.write.labels import mark_axes, time_text
from kvisits.model.units import parse_time

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.files.InputNote")

EXAMPLES = Path(__file__).parents[2] / "examples"


def table(size, **columns):
    """Seeded rows with long names that differ only in the middle. Each column is a list of choices."""
    rng = random.Random(size)
    return [
        {"name": f"WWW rear left WHEEL_SPEED {task} of the chassis gateway, as measured"}
        | {title: rng.choice(choices) for title, choices in columns.items()}
        for task in range(size)
    ]


def chains(size, resources):
    rows = table(
        size,
        period=["10 ms"],
        duration=["10 us", "20 us", "400 us"],
        resource=[f"core {own}" for own in range(resources)],
    )
    for task, row in enumerate(rows):
        row["name"] = f"stage_{task}_of_a_chain"
        row["after"] = rows[task - 1]["name"] if task % 2 else None
        row["fixed offset"] = f"{task // 10} ms" if task % 10 == 0 else None
    return plan(rows, workers=1)


RESULTS = {
    "lanes": lambda: plan(EXAMPLES / "drive.csv", workers=1),
    "lanes of one task": lambda: plan(["1 wk"], workers=1),
    "lanes of long names": lambda: plan(
        table(30, period=["4 ms", "8 ms"], duration=["10 us", "200 us"]), workers=1
    ),
    "lanes of long numbers": lambda: replace(
        plan([10**15] * 2, exact=True, workers=1), offsets=(0, 10**15 - 1)
    ),
    "lanes of close chains": lambda: chains(30, 1),
    "lanes of many resources": lambda: chains(80, 16),
    "timeline of one task": lambda: solve([3], workers=1),
    "timeline of windows": lambda: plan(
        ["30ms", "70ms", "110ms"], durations="7ms", tolerance="25%", workers=1
    ),
    "timeline of many tasks": lambda: solve(table(40, deadline=range(50, 900)), visits=2, workers=1),
    "timeline of weights": lambda: balance([10, 10, 7, 6, 3], workers=1),
    "timeline of elastic tasks": lambda: plan(EXAMPLES / "radio.csv", workers=1),
    "gaps": lambda: solve(table(41, deadline=range(50, 900)), workers=1),
    "gaps with an overview": lambda: solve(table(2000, deadline=range(2500, 9000)), workers=1),
    "loads": lambda: stagger(table(9, period=["4 ms", "8 ms"], load=[10**16, 10**15 + 1]), workers=1),
    "loads of cron jobs": lambda: stagger(EXAMPLES / "server.crontab", workers=1),
    "loads that overlap": lambda: stagger(["1d", "1wk"], durations=["2h", "30min"], by="overlap", workers=1),
    "waits": lambda: stagger(table(35, period=["1 h"], duration=["1 s"]), by="wait", workers=1),
    "responses": lambda: stagger(EXAMPLES / "vehicle.dbc", bitrate="500k", workers=1),
}
PLOTS = {
    "two levels": lambda path: plot_two_level().savefig(path),
    "thresholds": lambda path: thresholds.plot(thresholds.tabled(), path),
}


@pytest.fixture
def drawn(monkeypatch):
    """Each text that is drawn in a PNG, with its outline in pixels and the size of the image."""
    found, draw = [], RendererAgg.draw_text

    def record(self, context, x, y, text, font, angle, *rest, **options):
        width, height, descent = self.get_text_width_height_descent(text, font, False)
        corners = np.array([(0, 0), (width, 0), (width, height), (0, height), (0, 0)]) - (0, descent)
        corners = Affine2D().rotate_deg(angle).translate(x, self.height - y).transform(corners)
        found.append((text, Outline(corners), (self.width, self.height)))
        draw(self, context, x, y, text, font, angle, *rest, **options)

    monkeypatch.setattr(RendererAgg, "draw_text", record)
    return found


@pytest.mark.parametrize("kind", [*RESULTS, *PLOTS])
def test_no_labels_overlap_or_leave_the_picture(kind, drawn, tmp_path):
    if kind in PLOTS:
        PLOTS[kind](tmp_path / "t.png")
    else:
        save(RESULTS[kind](), tmp_path / "t.png")
    assert len(drawn) > 5
    assert not [text for text, own, size in drawn if (own.vertices < 0).any() or (own.vertices > size).any()]
    assert not [
        (one[0], other[0]) for one, other in combinations(drawn, 2) if one[1].intersects_path(other[1])
    ]
    assert not [text for text, *_ in drawn if re.search(r"\de.?\d|(^|\s)\d{5}", text)]
    names = [text for text, *_ in drawn if text.startswith("WWW")]
    assert all(re.search(r" #?\d+\b", name) for name in names)


def test_labels_move_only_as_far_as_they_must():
    assert spread([], 1) == {} and spread([5, 2], 1) == {0: 5, 1: 2}
    assert spread([0, 0, WIDTH, WIDTH], [1, 2, 1, 1]) == {0: 0.5, 1: 2, 2: WIDTH - 1.5, 3: WIDTH - 0.5}
    assert list(spread([1] * 12, 1)) == [0, 2, 4, 6, 8, 10]


@pytest.mark.parametrize(
    ("times", "unit", "shown"),
    [
        ("86400000ms", "ms", "1 d"),
        ("0.00005s", "s", "50 us"),
        ("50000us", "us", "50 ms"),
        ("1420us", "", "1.42 ms"),
        ("90min", "", "90 min"),
        ("336h", "", "2 wk"),
        ("336h", "h", "336 h"),
        ("1100ms 900ms", "ms", "900\N{EN DASH}1,100 ms"),
        ("2s 2s", "", "2 s"),
        ("3Hz", "Hz", "~333.33 ms"),
        ("123456789ms", "ms", "~1.4289 d"),
        ("0.5ns", "ns", "0.5 ns"),
    ],
)
def test_a_time_has_a_unit_that_suits_it(times, unit, shown):
    assert time_text(*(parse_time(own).seconds for own in times.split()), unit=unit) == shown


@pytest.mark.parametrize(
    ("slot", "start", "span", "unit", "marks"),
    [
        ("25min", 0, 80, "h", "0 6 12 18 24 30"),
        ("5min", 0, 24, "min", "0 15 30 45 60 75 90 105 120"),
        ("30min", 0, 1344, "wk", "0 1 2 3 4"),
        ("1ms", 0, 86_400_000, "h", "0 3 6 9 12 15 18 21 24"),
        ("0.00005s", 0, 5, "us", "0 50 100 150 200 250"),
        ("1us", 49_990, 250, "ms", "50 50.05 50.1 50.15 50.2"),
        (None, 0, 3, "", "0 1 2 3"),
        (None, 10**6, 3, "", "1,000,000 1,000,001 1,000,002 1,000,003"),
    ],
)
def test_an_axis_is_marked_at_round_times(slot, start, span, unit, marks):
    axis, size = add_chart(new_page(), 0, 1).xaxis, slot and parse_time(slot).seconds
    assert mark_axes([axis], size, span, [start]) == unit
    assert [own.get_text() for own in axis.get_ticklabels()] == marks.split()
    step = parse_time(f"1 {unit}").seconds / size if size else 1
    places = [Fraction(own.replace(",", "")) * step - start for own in marks.split()]
    assert list(axis.get_ticklocs()) == list(map(float, places))


def texts(result):
    return set(re.findall(r">([^<>]+)</text>", result._repr_svg_()))


def test_a_day_written_in_milliseconds_is_drawn_in_hours():
    periods, durations = ["86400000ms", "3600000ms"], ["1200000ms", "600000ms"]
    assert {"2 tasks: a cycle of 1 d", "time (h)", "24"} <= texts(
        plan(periods, durations=durations, workers=1)
    )
    shown = texts(solve(periods, durations=durations, slot="600000ms", workers=1))
    assert {"A cycle of 30 min, in slots of 10 min", "30 min / 1 d", "longest gap / deadline"} <= shown
    shown = texts(stagger(periods, durations=durations, workers=1))
    assert {"time (h): the cycle of 1 d, in ticks of 1 h", "load a tick (min)"} <= shown


def test_a_rate_is_shown_as_the_gap_that_it_allows():
    assert {"500 ms / 500 ms", "1 s / none"} <= texts(RESULTS["timeline of elastic tasks"]())


def test_strips_that_leave_part_of_a_cycle_out_say_so():
    offsets = [0, 20, 40, 80, 100]
    rows = [{"period": 100, "duration": 1, "fixed offset": own % 100 + own // 100} for own in offsets]
    result = plan(rows, workers=1)
    assert "5 tasks: a cycle of 100 slots" in texts(result)
    assert "5 tasks: parts of a cycle of 100 slots" in texts(replace(result, offsets=(0, 20, 30, 110, 201)))


def test_a_response_without_a_bound_is_not_drawn_as_zero():
    result = RESULTS["responses"]()
    shown = texts(replace(result, responses=(None, *result.responses[1:])))
    assert {"no bound", "810 us", "Greatest response over period: no bound, from 0.081"} <= shown


def test_tasks_without_deadlines_are_scaled_by_their_longest_gaps():
    shown = texts(plan(table(41, share=[1]), workers=1))
    assert "shortest to longest gap, as a share of the longest" in shown and "0%" not in shown
