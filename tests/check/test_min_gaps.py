"""The checkers under minimum gaps: no broken schedule passes, and no certificate for a feasible instance."""

import base64
import random
import struct
import zlib
from dataclasses import replace

import pytest

from kvisits import Instance, Result, Status, solve, verify
from kvisits.check import first_fault, shortest_gaps
from kvisits.check.audit import audit_schedule
from kvisits.check.certificate import CHECKS
from kvisits.generate import generate
from kvisits.model import altered
from tests import brute, cases


def accepted(instance, certificate):
    return verify(Result(instance, Status.INFEASIBLE, "", certificate=certificate)).valid


def scrambled(certificate, rng):
    """The certificate, and some like it."""
    yield certificate
    yield certificate | {"kind": rng.choice(list(CHECKS))}
    yield certificate | rng.choice(
        [{"visits": rng.randint(1, 3)}, {"spare": rng.randint(1, 2)}, {"tasks": [1, 0]}]
    )
    if "steps" in certificate:
        data = zlib.decompress(base64.b64decode(certificate["steps"]))
        steps = list(struct.unpack(f"<{len(data) // 4}I", data))
        place = rng.randrange(len(steps) + 1)
        steps[place : place + 1] = [rng.randrange(12)]
        yield certificate | {
            "steps": base64.b64encode(zlib.compress(struct.pack(f"<{len(steps)}I", *steps))).decode()
        }


@pytest.mark.parametrize("forever", [True, False])
def test_the_checker_and_the_audit_agree_with_the_definition(forever):
    rng, verdicts = random.Random(0), set()
    for deadlines, visits, durations, min_gaps, feasible in cases.spaced(forever, 600):
        instance = Instance(deadlines, visits, durations=durations, min_gaps=min_gaps)
        schedule = solve(instance, workers=1).schedule
        for _ in range(4 * feasible):
            slots = list(schedule)
            place = rng.randrange(len(slots))
            slots[place : place + rng.randint(0, 1)] = rng.choice(
                [[], [-1], [-1], [rng.randrange(len(deadlines))]]
            )
            valid = brute.spaced_valid(deadlines, visits, durations, min_gaps, slots)
            assert (first_fault(instance, slots) is None) == valid
            if slots and (not forever or slots[0] != slots[-1]):
                assert audit_schedule(instance, slots).valid == valid
            if valid:
                gaps = [min(gaps, default=0) for _, gaps in brute.gaps_of(slots, durations, forever)]
                assert shortest_gaps(instance, slots).tolist() == gaps
            verdicts.add(valid)
    assert verdicts == {True, False}


def test_a_gap_that_is_too_short_is_named():
    instance = Instance([5], 2, min_gaps=3, names=["pump"])
    assert first_fault(instance, [0, -1, -1, 0]) is None  # the first visit is not bound
    assert first_fault(instance, [0, -1, 0]).message.startswith(
        "pump returns too soon at slot 3: its gap is 2"
    )


def refutations():
    for forever in True, False:
        for deadlines, visits, durations, min_gaps, feasible in cases.spaced(forever, 600):
            if not feasible:
                yield Instance(deadlines, visits, durations=durations, min_gaps=min_gaps), "auto"
                yield Instance(deadlines, visits, durations=durations, min_gaps=min_gaps), "search"
    for periods, durations, feasible in cases.periodic(150):
        if not feasible and len(periods) <= 4:
            yield from (
                (Instance(periods, durations=durations, min_gaps=periods), m) for m in ("auto", "windings")
            )


def test_no_certificate_passes_for_a_feasible_neighbour():
    rng, tried = random.Random(0), set()
    for instance, method in refutations():
        certificate = solve(instance, method=method, certify=True).certificate
        assert accepted(instance, certificate)
        for key, step in ("min_gaps", -1), ("deadlines", 1), ("durations", -1):
            column = getattr(instance, key).copy()
            task = rng.randrange(len(instance))
            column[task] = max(column[task] + step, 1)
            near = altered(instance, **{key: column})
            if key == "deadlines" and instance.exact:
                near = altered(near, min_gaps=column)
            if solve(near).status == "feasible":  # a checked schedule shows it
                tried.add(certificate["kind"])
                assert not any(accepted(near, other) for other in scrambled(certificate, rng)), near
    assert tried >= {"density", "overload", "windows", "clash", "windings"}


@pytest.mark.parametrize(
    ("kind", "method", "visits", "size"),
    [
        ("weights", "relaxation", 2, 40),
        ("branches", "exhaustive", 2, 20),
        ("prices", "prices", 3, 10),
        ("nogoods", "search", None, 6),
        ("nogoods", "search", 3, 7),
    ],
)
def test_a_certificate_for_deadlines_alone_holds_with_min_gaps_but_not_beyond(kind, method, visits, size):
    rng, tried = random.Random(0), 0
    for seed in range(12):
        no, yes = (
            generate("boundary", size, visits=visits, feasible=side, seed=seed) for side in (False, True)
        )
        certificate = solve(no, method=method, certify=True, time_limit=0.5).certificate
        if certificate and certificate["kind"] == kind:
            assert accepted(altered(no, min_gaps=2), certificate)
            found = solve(yes)
            spaced = altered(yes, min_gaps=shortest_gaps(yes, found.schedule))
            assert spaced.spaced and verify(replace(found, instance=spaced)).valid
            assert not any(accepted(spaced, other) for other in scrambled(certificate, rng))
            tried += 1
    assert tried


def test_a_clash_needs_exact_periods_kept_forever():
    certificate = solve([3, 7], min_gaps=[3, 7]).certificate
    assert certificate == {"kind": "clash", "tasks": certificate["tasks"]}
    for feasible in Instance([3, 7]), Instance([3, 7], min_gaps=[3, 6]), Instance([3, 7], 2, min_gaps=[3, 7]):
        assert not accepted(feasible, certificate)
        assert not accepted(feasible, solve([3, 7], min_gaps=[3, 7], method="windings").certificate)
    assert not accepted(Instance([7], durations=2, min_gaps=7), {"kind": "clash"})
