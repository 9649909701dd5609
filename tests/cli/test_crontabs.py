"""Crontabs, expanded minute by minute without the cron library."""

import json
import random
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import pytest

import kvisits
from kvisits.model import calendars


def values(field, size):
    found = set()
    for term in field.split(","):
        span, _, step = term.replace("*", f"0-{size - 1}").partition("/")
        low, _, high = span.partition("-")
        found |= set(range(int(low), int(high or low) + 1, int(step or 1)))
    return sorted(found)


def starts(line, shift=0):
    minutes, hours, _, _, days = line.split()[:5]
    return list(product(values(days, 7), values(hours, 24), (own + shift for own in values(minutes, 60))))


def peak(lines, shifts=None):
    return max(
        Counter(
            own for pair in zip(lines, shifts or [0] * len(lines), strict=True) for own in starts(*pair)
        ).values()
    )


def staggered(run, text, *flags):
    Path("in.crontab").write_bytes(text if isinstance(text, bytes) else text.encode())
    done = run("stagger", "in.crontab", "-o", "out.crontab", *flags)
    return done, Path("out.crontab").read_bytes() if done.code == 0 else None


def test_small_crontabs_get_the_least_peak_and_keep_their_gaps(run):
    rng = random.Random(1)
    for _ in range(25):
        fields = (
            ["*/2", "*/3", "*/4", "*/6", "0,57", "1-56/5", "2,30,58"],
            ["0", "0,1", "1"],
            "*",
            "*",
            ["1", "1-2", "2"],
        )
        lines = [" ".join([*map(rng.choice, fields), f"job{job}"]) for job in range(rng.randint(2, 5))]
        done, data = staggered(run, "\n".join(lines), "--json")
        new, spans = data.decode().split("\n"), [values(line.split()[0], 60) for line in lines]
        least = min(
            peak(lines, shifts) for shifts in product(*(range(-own[0], 60 - own[-1]) for own in spans))
        )
        assert peak(new) == done.json["peak"] == done.json["bound"] == least and done.json["before"] == peak(
            lines
        )
        for old, line in zip(lines, new, strict=True):
            assert starts(line) == starts(old, starts(line)[0][2] - starts(old)[0][2])


def test_every_other_byte_stays(run):
    text = (
        b'\xef\xbb\xbf# caf\xe9\r\nMAILTO = ""\r\n\r\n  00\t3  * jan-MAR mon,fri\troot  a %b # c\r\n'
        b"-0 3 * * * root b\r\n@hourly\troot c\r\n@daily root d\r\n0,10 3 1 * * www e"
    )
    done, data = staggered(run, text)
    assert "at most 1 job starts in one minute, the least possible" in done.out
    lines = data.split(b"\r\n")
    assert lines[:3] == text.split(b"\r\n")[:3] and lines[3].endswith(
        b"\t3  * jan-MAR mon,fri\troot  a %b # c"
    )
    assert (
        lines[4][:1] == b"-"
        and lines[5].endswith(b" * * * *\troot c")
        and lines[7].endswith(b" 3 1 * * www e")
    )
    assert staggered(run, data)[1] == data


@pytest.mark.parametrize(
    ("days", "meet"),
    [
        (("1 * *", "2 * *"), False),
        (("13 * *", "* * fri"), True),
        (("* 1 *", "* 2 *"), False),
        (("1 * mon", "2 * *"), True),
        (("*/2 * mon", "2 * *"), False),
        (("29 2 *", "* * 0"), True),
        (("* * 7", "* * sun"), True),
    ],
)
def test_jobs_move_only_if_some_day_has_both(run, days, meet):
    text = "".join(f"0 3 {own} job\n" for own in days)
    assert (staggered(run, text)[1] != text.encode()) == meet


@pytest.mark.parametrize(
    ("line", "cause", "counts"),
    [
        ("* * * * * a", "leave no room", True),
        ("0 * * * * sleep 30; a", "sleeps", True),
        ("0 * * * * case $(date +\\%R) in 03:00) a;; esac", "test the minute", True),
        ("0 0 31 2 * a", "never comes", False),
        ("0 * * * * [ $(date +\\%M) = 00 ] && a", "test the minute", True),
        ("0 3 * * fri-mon a", "not read", True),
        ("CRON_TZ=Japan\n0 3 * * * a", "time zone", True),
        ("@reboot a", "has no minute", False),
        ("0~30 * * * * a", "cron chooses", False),
        ("0 */5 * * * * a", "six time fields", False),
    ],
)
def test_a_line_that_cannot_move_safely_stays_with_a_note(run, line, cause, counts):
    done, data = staggered(run, f"0 * * * * b > log.$(date +\\%H\\%M)\n{line}\n", "--json")
    assert data.decode().endswith(f"\n{line}\n") and cause in done.err and done.err.count("not moved") == 1
    assert done.json["before"] == 1 + counts


def test_a_job_that_moves_keeps_its_order_where_that_costs_nothing(run):
    data = staggered(run, "0 3 * * * a\n0 3 * * * b\n4 3 * * * after both\n")[1].decode()
    assert sorted(int(line.split()[0]) for line in data.splitlines()) == [0, 2, 4]


def test_keep_holds_the_jobs_of_another_file(run):
    Path("held.crontab").write_text("0 * * * * c\n")
    assert (
        b"\n0 * * * * c\n"
        in staggered(run, "0 * * * * a\n0 * * * * b\n0 * * * * c\n", "--keep", "held.crontab")[1]
    )


def test_keep_tells_copies_of_a_command_by_their_hours(run):
    Path("held.crontab").write_text("0 5 * * * b\n")
    text = "0 2 * * * b\n0 5 * * * a\n0 5 * * * b\n"
    assert staggered(run, text, "--keep", "held.crontab")[1].decode() == text.replace(
        "0 5 * * * a", "30 5 * * * a"
    )


@pytest.mark.parametrize(
    "first", ["*Last updated by Ann in May*", "* Tasks of the main loop", "@ann please review"]
)
def test_prose_above_a_table_is_no_job(run, first):
    assert run("plan", stdin=f"{first}\n\n| name | period |\n|---|---|\n| a | 10ms |\n").code == 0


def test_a_result_is_checked_drawn_and_given_to_python(run):
    Path("jobs").write_text("*/30 8-17 * * * a\n@daily b\n0 * * * * c\n")
    with pytest.warns(kvisits.io.InputNote, match="only starts count"):
        rows = kvisits.stagger(Path("jobs")).rows
    assert [row["period"] for row in rows] == [870 * 60, 86400, 3600] and rows[0]["calendar"].endswith(
        "/30 8-17 * * *"
    )
    saved = run("stagger", "jobs", "--json", "-o", "p.svg").json
    assert "each minute of the hour" in Path("p.svg").read_text() and saved["format_version"] == 3
    for change, code in ({}, 0), ({"offsets": [480, 0, 0]}, 1), ({"offsets": [520, 1, 2]}, 1):
        assert run("check", stdin=json.dumps(saved | change)).code == code


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("0 * * * * a\n61 * * * * b\n", "", "line 2: '61 * * * *' has a bad minute"),
        ("0 0 * * /bin/a b\n", "", "line 1: '0 0 * * /bin/a' has a bad day-of-week"),
        ("0 * * * * a\n0 * * b\n", "", "line 2: '0 * * b' is no setting"),
        ("# nothing\n@reboot a\n", "", "no job that starts"),
        ("0 * * * * a\n" * 2001, "", "limit of 2,000 jobs"),
        ("0 * * * * a\n", "--durations 5min", "give a table"),
        ("0 * * * * a\n", "--resources 2", "on one machine"),
        ("0 * * * * a\n", "-o out.h", "use .crontab"),
    ],
)
def test_bad_input_is_refused(run, text, flags, message):
    done, _ = staggered(run, text, *flags.split())
    assert done.code == 2 and message in done.err and not Path("out.crontab").exists()


def test_only_stagger_takes_a_crontab_and_it_needs_the_extra(run, monkeypatch):
    assert "only kvisits stagger" in run("plan", stdin="0 * * * * a\n").err
    assert "must come from a crontab" in run("stagger", 2, 4, "-o", "out.crontab").err
    calendars.calendar.cache_clear()
    monkeypatch.setitem(sys.modules, "cronsim", None)
    assert "pip install '.[cron]'" in run("stagger", stdin="0 * * * * a\n").err
