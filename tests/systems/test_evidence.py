"""The checker on systems: tables that are a little wrong, and certificates that prove nothing."""

import base64
import random
import zlib
from array import array
from dataclasses import replace

import pytest

from kvisits import Instance, Result, Status, solve, verify
from kvisits.io import load, save
from tests.systems import reference
from tests.systems.test_deciding import labelled


def accepted(system, certificate):
    return verify(Result(Instance(**system), Status.INFEASIBLE, "", certificate=certificate)).valid


def test_an_altered_table_is_valid_exactly_if_the_definitions_say_so():
    source, wrong = random.Random(0), 0
    for system, feasible in labelled("exact", 300) + labelled("varying", 150):
        result = solve(Instance(**system), workers=1) if feasible else None
        for _ in range(6 if result else 0):
            offsets, homes = list(result.offsets), list(result.resources)
            task = source.randrange(len(homes))
            if offsets[task] is not None and source.random() < 0.8:
                offsets[task] = max(0, offsets[task] + source.choice([-2, -1, 1, 2, 6, 12]))
            elif not result.schedules:
                homes[task] = source.choice("ABC")
            altered = replace(result, offsets=tuple(offsets), resources=tuple(homes))
            late = any(
                own is not None
                and own >= system["deadlines"][task]
                and task not in reference.tied_down(system)
                for task, own in enumerate(offsets)
            )
            assert bool(verify(altered)) == (reference.valid(system, altered) and not late), (system, altered)
            wrong += not verify(altered)
    assert wrong > 300


def test_no_certificate_refutes_a_system_that_has_a_table():
    source, tried = random.Random(1), 0
    cases = labelled("exact", 500) + labelled("varying", 150)
    real = [solve(Instance(**system), workers=1).certificate for system, feasible in cases if not feasible]
    for system, feasible in cases:
        size = len(system["deadlines"])
        for _ in range(25 * feasible):
            tasks = source.sample(range(size), source.randint(1, size))
            pairs = [
                source.randrange(len(tasks)) * (len(tasks) + 1) + source.randint(1, len(tasks))
                for _ in range(200)
            ]
            steps = base64.b64encode(
                zlib.compress(array("I", pairs * (source.random() < 0.5) or [1] * 200))
            ).decode()
            kind = source.choice(
                ["placement", "placement", "capacity", "rivals", "density", "clash", "windings", "fence"]
            )
            made = {"kind": kind, "tasks": tasks, "steps": steps, "parts": source.randint(2, 4)}
            certificate = source.choice([made, made, source.choice(real) or made]) | {
                "resource": source.choice("ABC")
            }
            assert accepted(system, certificate) is False, (system, certificate)
            tried += 1
    assert tried > 5000


def test_a_certificate_fails_once_its_system_is_loosened_enough():
    loosened = 0
    for system, feasible in labelled("exact", 400):
        certificate = None if feasible else solve(Instance(**system), workers=1).certificate
        for task in range(len(system["deadlines"]) if certificate else 0):
            changes = [("resources", ["A", "B", "C"]), ("durations", 1), ("within", 9), ("after", [])]
            for key, cell in changes + [(key, None) for key in reference.KEYS[:3]]:
                other = system | {key: [cell if own == task else old for own, old in enumerate(system[key])]}
                if other != system and accepted(other, certificate):
                    assert not reference.feasible(other), (other, certificate)
                else:
                    loosened += other != system
    assert loosened > 200


def test_a_fence_counts_the_long_visits_between_its_own():
    periods, durations = [100, *[1000] * 11], [2, *[50] * 11]
    system = {"deadlines": periods, "min_gaps": periods, "durations": durations}
    certificate = solve(Instance(**system), workers=1).certificate
    assert certificate["kind"] == "fence" and accepted(system, certificate)
    for other in {"durations": [2, *[49] * 11]}, {"min_gaps": [0, *periods[1:]]}:
        assert not accepted(system | other, certificate)
    assert not accepted(system, certificate | {"tasks": certificate["tasks"][:-1]})


@pytest.mark.parametrize("kind", ["exact", "varying", "choices"])
def test_a_result_is_saved_and_read_back_whole(tmp_path, kind):
    for system, _ in labelled(kind, 60):
        save(result := solve(Instance(**system), workers=1), path := tmp_path / "result.json")
        assert load(path) == result and load(path).rows == result.rows
