import csv
import json
import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest

from kvisits import InputError, Instance, Result, Status, verify
from kvisits.io import Tasks, load, read_schedule, save
from kvisits.io.read.lists import parse_list
from kvisits.io.read.results import result_from_json
from kvisits.io.write.results import result_to_json
from kvisits.model import MAX_SLOTS, Schedule, Timing

VERSION_1 = Path(__file__).parents[1] / "released" / "v1" / "result.json"
GCC = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
NAMES = ["=1+1", "'=1+1", "*/", "<b>&", "$x$", 'a "b"; c,', "??/", "\\", "-1", " é", "a\nb", "\x1b[2J", "2"]
SLOTS = [*range(len(NAMES)), -1]
HOSTILE = Result(
    Tasks(parse_list("5s " * len(NAMES), "deadline"), names=NAMES).instance("1/3 s"),
    Status.FEASIBLE,
    "given",
    Schedule(SLOTS),
)
NO = Result(
    Instance([1, 2], [2, 1], durations=[1, 2]),
    Status.INFEASIBLE,
    "given",
    certificate={"kind": "any", "nested": {"numbers": [2**80]}},
    reason="why",
    seconds=0.5,
    error_probability=2.0**-60,
    max_length=3,
    any_length=Status.UNKNOWN,
    length_bound=4,
)
LONG = Result(Instance([2, 2], 150_000), Status.FEASIBLE, "given", Schedule([0, 1] * 150_000))


@pytest.mark.parametrize("result", [HOSTILE, NO, LONG], ids=["names", "no", "long"])
def test_a_result_reads_back_whole(result, tmp_path):
    save(result, tmp_path / "r.json")
    assert load(tmp_path / "r.json") == result
    assert json.loads((tmp_path / "r.json").read_text()) == result_to_json(result)


def test_a_file_is_on_the_disk_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    (path := tmp_path / "result.json").write_text("old")
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, path.read_text())))
    save(Result(Instance([2]), Status.UNKNOWN, "auto"), path)
    assert seen == [(path.stat().st_size, "old")]


def test_version_1_stays_readable():
    result = load(VERSION_1)
    assert verify(result)
    assert result.instance.timing.slot == Fraction(1, 1000)
    assert result_to_json(result) == json.loads(VERSION_1.read_text()) | {"offsets": None}


def test_a_newer_version_or_altered_times_are_refused():
    data = json.loads(VERSION_1.read_text())
    with pytest.raises(InputError, match="version 4 is newer"):
        result_from_json(data | {"format_version": 4})
    data["instance"]["timing"]["deadlines"][0] = "1 s"
    with pytest.raises(InputError, match="do not round to"):
        result_from_json(data)


@pytest.mark.parametrize("junk", [None, True, -7, 1.5, "x", [], [[]], [None] * 6, {}, {"slot": 1}, 10**30])
def test_no_damaged_field_causes_a_crash(junk):
    data = json.loads(VERSION_1.read_text())
    refused = 0
    for part in (data, data["instance"], data["instance"]["timing"]):
        for key, value in list(part.items()):
            part[key] = junk
            try:
                refused += not verify(result_from_json(data))
            except InputError:
                refused += 1
            part[key] = value
    assert refused >= 6


def test_a_table_holds_no_formula_and_reads_back(tmp_path):
    save(HOSTILE, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[:3] == [["slot", "start (s)", "task"], ["1", "0", "'=1+1"], ["2", "0.333333333333", "''=1+1"]]
    assert not any(row[2].startswith(tuple("=+-@ \x1b")) for row in rows)
    assert read_schedule(tmp_path / "t.csv", HOSTILE.instance).tolist() == SLOTS


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a C compiler")
def test_headers_compile_together_and_keep_the_names(tmp_path):
    save(HOSTILE, tmp_path / "1 bus.h")
    save(Result(Instance([1], 2), Status.FEASIBLE, "given", Schedule([0, 0])), tmp_path / "int.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "1 bus.h"\n#include "int.h"\n'
        "int main(void) {\n"
        "    for (int i = 0; i < KVISITS_1_BUS_TASKS; i++)\n"
        '        printf("%s|", kvisits_1_bus_name(kvisits_1_bus_task(i + 14)));\n'
        "    return int_task(2) != INT_IDLE;\n}\n"
    )
    subprocess.run([*GCC, "-c", "-x", "c", "1 bus.h", "-o", "alone.o"], cwd=tmp_path, check=True)
    subprocess.run([*GCC, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "main"]).decode().split("|")[:-1] == NAMES


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("slot", "terms", "notes"),
    [
        (Fraction(1, 3000), (1, 3000), 0),
        (Fraction(2**63 - 2, 2**63 - 1), (2**63 - 2, 2**63 - 1), 0),
        (Fraction("0.000" + "3" * 40), (1, 3000), 1),
        (Fraction("66." + "6" * 40), (200, 3), 1),
        (Fraction(1, 10**30), (), 1),
        (Fraction(10**30), (), 1),
    ],
)
def test_every_constant_of_a_header_fits_its_type(tmp_path, slot, terms, notes):
    most = 2**63 - 1
    instance = Instance([most, most], durations=[1, MAX_SLOTS - 1], timing=Timing(slot, "s"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        save(Result(instance, Status.FEASIBLE, "given", offsets=(most - 1, 0)), tmp_path / "t.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "t.h"\nint main(void) {\n#ifdef T_SLOT_NUMERATOR\n'
        '    printf("%lld %lld", (long long)T_SLOT_NUMERATOR, (long long)T_SLOT_DENOMINATOR);\n#endif\n'
        f"    return t_task(T_SLOTS - 1) != 0 || t_task({MAX_SLOTS - 2}) != 1;\n}}\n"
    )
    subprocess.run([*GCC, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert tuple(map(int, subprocess.check_output([tmp_path / "main"]).split())) == terms
    assert len(caught) == notes


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("}text")]


def test_a_timeline_keeps_names_as_text(tmp_path):
    shown = texts(HOSTILE._repr_svg_())
    assert {*NAMES[:10], "a\\nb", "\\x1b[2J", "~4.6667 s / 5 s"} <= set(shown)
    save(LONG, tmp_path / "t.PNG")
    assert (tmp_path / "t.PNG").read_bytes().startswith(b"\x89PNG")


def test_without_a_schedule_or_matplotlib_there_is_no_picture(monkeypatch, tmp_path):
    assert replace(HOSTILE, schedule=None)._repr_svg_() is None
    with pytest.raises(InputError, match="no schedule"):
        save(NO, tmp_path / "t.csv")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert HOSTILE._repr_svg_() is None
    with pytest.raises(InputError, match="plots"):
        save(HOSTILE, tmp_path / "t.svg")
