"""Each row of the table of columns is read, copied, rounded, scaled and saved without code of its own."""

import json
from dataclasses import asdict, replace
from fractions import Fraction
from itertools import product
from math import ceil, floor

import pytest

from kvisits import InputError, Instance, Result, Status, Timing, solve, verify
from kvisits.io import Tasks, load, read_tasks, save
from kvisits.io.read.flags import Flags
from kvisits.model import altered
from kvisits.model.columns import COLUMNS, EMPTY, NAMES, TASKS, TEXT, TIMED
from kvisits.model.times import Times, down, nearest, up
from kvisits.search.coarse import Coarse

OPTIONAL = [key for key in COLUMNS if key != "deadlines"]


CELLS = {TEXT: ["a", "b", "c"], NAMES: [["A"], ["B"], ["A", "B"]], TASKS: [[], [0], [0, 1]]}
BESIDE = {"within": {"after": CELLS[TASKS]}, "shares": {"asked_periods": [2, None, None]}}


def arguments(key):
    """Those of an instance that has this column, and whatever it stands beside."""
    own = CELLS.get(COLUMNS[key].unit) or [4, 8, None if COLUMNS[key].empty == EMPTY else 6]
    return {COLUMNS[key].beside: [2, 2, 2], "deadlines": [40, 80, 60], key: own} | BESIDE.get(key, {})


def values(instance, key):
    return COLUMNS[key].listed(getattr(instance, key))


def timed(key):
    """Tasks in which this column is a little above whole milliseconds, if it may be."""
    found, rest = arguments(key), "" if COLUMNS[key].on_grid else ".6"
    return Tasks(**found | {key: TIMED[key].times(own and f"{own}{rest} ms" for own in found[key])})


@pytest.mark.parametrize("key", OPTIONAL)
def test_a_column_survives_copies_and_subsets(key):
    instance, given = Instance(**arguments(key)), arguments(key)[key]
    copies = instance, altered(instance, deadlines=[50, 90, 70]), replace(Tasks.of(instance)).instance()
    assert all(values(copy, key) == given for copy in copies)
    assert values(instance.subset([2, 0]), key) == ([[1], []] if key == "after" else [given[2], given[0]])


@pytest.mark.parametrize("key", OPTIONAL)
def test_a_column_is_validated(key):
    for bad in [4, 8], [4, 8, -2], [4, 8, 1.5], {4, 8, 6}:
        with pytest.raises(InputError, match=COLUMNS[key].noun):
            Instance(**arguments(key) | {key: bad})


@pytest.mark.parametrize("key", [key for key, column in TIMED.items() if not column.on_grid])
def test_a_time_rounds_its_own_way(key):
    whole = {down: floor, up: ceil, nearest: round}[TIMED[key].rounding]
    instance = timed(key).instance("1ms")
    assert values(instance, key) == [own and whole(own + Fraction(3, 5)) for own in arguments(key)[key]]
    assert getattr(instance.timing, key)[:2] == ("4.6 ms", "8.6 ms")


@pytest.mark.parametrize("key", [key for key, column in TIMED.items() if column.binds])
def test_a_time_scales_with_the_unit(key):
    real = Instance(**{"durations": 2} | arguments(key))
    coarse = Coarse.of(real, idles=True)
    assert coarse.unit == 2 and values(coarse.small, key) == [own and own // 2 for own in values(real, key)]


@pytest.mark.parametrize(("key", "in_time"), [*product(COLUMNS, [False]), *product(TIMED, [True])])
def test_a_column_is_saved_at_its_version_and_read_back(tmp_path, key, in_time):
    instance = timed(key).instance("1ms") if in_time else Instance(**arguments(key))
    save(Result(instance, Status.UNKNOWN, "auto"), path := tmp_path / "result.json")
    for again in load(path).instance, read_tasks(path).instance():
        assert again == instance and values(again, key) == values(instance, key)
        assert not in_time or again.timing.times[key] == instance.timing.times[key]
    version = max(COLUMNS[own].version for own in arguments(key))
    assert json.loads(path.read_text())["format_version"] == version


@pytest.mark.parametrize("key", [key for key in OPTIONAL if COLUMNS[key].titles])
def test_a_table_has_the_column_under_its_title_or_any_other(key):
    role, given = COLUMNS[key].role, arguments(key)[key]
    for title, flags in (role, Flags()), ("Spalte", Flags(column=[f"{role}=Spalte"])):
        rows = [{"deadline": 40, title: own} for own in given]
        if key == "within":
            rows = [{"deadline": 40}] + [row | {"after": 0} for row in rows]
        assert values(flags.tasks(rows).instance(), key)[-3:] == given


def test_the_checker_refuses_a_column_that_it_does_not_check(monkeypatch):
    result = solve(Instance([2, 4], names=["a", "b"]))
    monkeypatch.setitem(COLUMNS, "names", COLUMNS["names"]._replace(binds=True))
    assert verify(result).valid is False


def test_a_timing_keeps_numbers_and_shows_text():
    timing = Timing(Fraction(1, 200), "ms", ("100 ms", "10 Hz"))
    assert timing.times == {"deadlines": Times.read(["100ms", "10Hz"])}
    assert (timing.deadlines, timing.durations) == (("100 ms", "10 Hz"), None)
    assert replace(timing, slot_bound=timing.slot).deadlines == timing.deadlines
    assert replace(timing, deadlines=None).times == {} and asdict(timing)["deadlines"] == timing.deadlines
    assert timing == replace(timing) != replace(timing, deadlines=("1 s", "10 Hz"))


def test_an_unknown_column_is_named():
    with pytest.raises(InputError, match="a task has no 'offset'"):
        Instance([2, 4], offset=[0, 1])
