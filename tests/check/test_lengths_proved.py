"""Certificates of length bounds: every true bound has one, and no false bound passes."""

import base64
import random
import struct
import zlib
from dataclasses import replace
from functools import cache

import pytest

from kvisits import Instance, Result, Status, plan, solve, verify
from kvisits._native import Outcome
from kvisits.check.fields import Rejected, steps
from kvisits.check.lengths import _loosened
from kvisits.check.ring import COVERED, CROWDED, LISTED, TIGHT, Ring
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import finish
from kvisits.io import load, save
from kvisits.io.write.results import result_to_json
from kvisits.search.cycles import possible_lengths
from kvisits.search.cyclic.lengths import _LengthSearch
from kvisits.search.cyclic.lengths import ring as ring_search
from tests import brute, cases

LONGEST = 8
SEARCHED = [3, 4, 5, 20, 22, 36]  # counting allows shorter cycles than its shortest, of 36 slots


@cache
def labelled():
    """Feasible instances, each with its shortest length, or LONGEST + 1 if that is more."""
    found = []
    for deadlines, _, durations, gaps, feasible in cases.spaced(True, 150):
        if feasible:
            fits = (
                n for n in range(1, LONGEST + 1) if any(brute.spaced_cycles(deadlines, durations, gaps, n))
            )
            found.append((Instance(deadlines, durations=durations, min_gaps=gaps), next(fits, LONGEST + 1)))
    for deadlines, _, durations, feasible in cases.labelled("forever-durations")[:40]:
        if feasible:
            least = min(brute.cycle_lengths(deadlines, LONGEST, durations), default=LONGEST + 1)
            found.append((Instance(deadlines, durations=durations), least))
    return found


def none_within(instance, limit, certificate):
    return verify(Result(instance, Status.INFEASIBLE, "ring", certificate=certificate, max_length=limit))


def packed(values):
    return base64.b64encode(zlib.compress(struct.pack(f"<{len(values)}I", *values))).decode()


def test_true_bounds_are_proved_and_no_greater_ones():
    for instance, least in labelled():
        best = solve(instance, shortest=True, certify=True, workers=1)
        assert min(best.length, LONGEST + 1) == least and "no cycle is shorter" in verify(best).message
        assert not none_within(instance, best.length, best.certificate)
        assert not none_within(instance, best.length, {**best.certificate, "bound": best.length + 1})
        if least > 1:
            assert verify(solve(instance, max_length=least - 1, certify=True, workers=1)), instance


def test_a_loose_ring_refutes_only_lengths_without_a_cycle():
    draws, refuted = random.Random(3), 0
    for _ in range(150):
        deadlines = [draws.randint(2, 4), draws.randint(3, 6), *draws.choices(range(5, 14), k=2)]
        durations = [1, 1, 1, draws.choice([1, 1, 2])]
        search = _LengthSearch(
            Instance(deadlines, durations=durations), Budget(certify=True), None, shortest=True
        )
        rows = list(zip(deadlines, durations, durations, strict=True))
        for length in finish(possible_lengths(search.tasks, 20), Budget())[0].tolist():
            if answer := finish(search._refute_loosely(length), Budget()):
                assert finish(ring_search(search.tasks, length, Budget()), Budget())[0] == Outcome.EXHAUSTED
                assert length > LONGEST or length not in brute.cycle_lengths(deadlines, length, durations)
                loose = _loosened(rows, length, answer.certificate["loose"])
                Ring(loose, length).replay(steps(answer.certificate), lambda: None, lambda size: None)
                refuted += 1
    assert refuted > 10


def best_effort(ring, state, moves, listed):
    """Steps that use every rule wherever the checker's own test allows it."""
    for span in range(1, 2 * ring.length):
        if moves != (moves := ring._not_overloading(state, moves, state.now + span)):
            yield 4 * span + TIGHT
    for move in moves:
        after = ring._after(state, move)
        crowded = [slots for slots in range(2 * ring.length) if ring._crowded(after, slots)]
        covers = [index for index, other in enumerate(listed) if ring._no_better(after, other)]
        if crowded or covers:
            yield from (4 * move + CROWDED, crowded[0]) if crowded else (4 * move + COVERED, covers[0])
        else:
            yield 4 * move + LISTED
            listed.append(after)
            yield from best_effort(ring, after, ring._moves(after), listed)
    yield 0


def test_the_rules_of_a_ring_refute_exactly_the_lengths_without_a_cycle():
    verdicts = set()
    for instance, _ in labelled():
        deadlines, durations = instance.deadlines.tolist(), instance.durations.tolist()
        gaps = list(map(max, durations, instance.min_gaps.tolist())) if instance.spaced else durations
        tasks = list(zip(deadlines, durations, gaps, strict=True))
        for length in range(1, LONGEST + 1):
            needed = [-(-length // deadline) for deadline in deadlines]
            if needed @ instance.durations > length or max(map(int.__mul__, needed, gaps)) > length:
                continue
            cycles = brute.spaced_cycles(deadlines, durations, gaps, length)
            exists = any(instance.spaced or -1 not in cycle for cycle in cycles)
            ring = Ring(tasks, length)
            try:
                ring.replay(best_effort(ring, ring.start, [len(tasks) - 1], []), lambda: None, lambda _: None)
                refuted = True
            except Rejected:
                refuted = False
            assert refuted != exists, (instance, length)
            verdicts.add(refuted)
    assert verdicts == {True, False}


def test_no_tampered_ring_rules_out_a_length_that_has_a_cycle():
    rng, rings = random.Random(0), solve(SEARCHED, shortest=True, certify=True).certificate["rings"]
    for _ in range(150):
        values = list(steps(rng.choice(rings)))
        for _ in range(rng.randrange(3)):
            place = rng.randrange(len(values))
            values[place : place + rng.randint(0, 2)] = [rng.choice([0, rng.randrange(40)])]
        with pytest.raises(Rejected):
            Ring([(deadline, 1, 1) for deadline in SEARCHED], 36).replay(
                iter(values), lambda: None, lambda _: None
            )


def test_a_length_certificate_proves_nothing_more():
    no = solve(SEARCHED, max_length=35, certify=True)
    proof, ring = no.certificate, no.certificate["rings"][-1]
    assert verify(no).message == "none that short: no cycle has fewer than 36 slots"
    claims = [
        {"max_length": None},
        {"max_length": 36},
        {"length_bound": 37},
        {"any_length": Status.INFEASIBLE},
        {"instance": Instance(SEARCHED, 3)},
        {"instance": Instance([3, 4, 6, 20, 22, 36])},
    ]
    changes = [
        *({"bound": bound} for bound in (35, 37, 10**70, 36.0, None)),
        *({"rings": rings} for rings in ([], None, [7], [{}], proof["rings"][:-1])),
        {"rings": [*proof["rings"][:-1], {**ring, "steps": packed(list(steps(ring))[:-1])}]},
        {"rings": [*proof["rings"][:-1], {**ring, "steps": "?"}]},
        {"unit": 2},
        {"tasks": [0]},
        {"kind": "density"},
    ]
    for claim in claims + [{"certificate": proof | change} for change in changes]:
        assert verify(replace(no, **claim)).valid is False, claim


def test_a_longer_cycle_is_not_passed_as_shortest():
    best = solve([2, 4, 4], shortest=True)
    twice = replace(best, schedule=[*best.schedule] * 2)
    assert verify(twice).message.endswith("no cycle has fewer than 4 slots")
    assert verify(replace(twice, length_bound=8)).valid is False
    assert verify(replace(best, length_bound=8, certificate=None)).valid is False


def test_units_do_not_bound_lengths_under_min_gaps():
    instance = Instance([8, 8], durations=2, min_gaps=[5, 6])
    assert not none_within(instance, 3, {"kind": "lengths", "bound": 2, "unit": 2})


def test_counting_always_has_a_certificate_and_a_search_on_request():
    assert verify(solve([2, 4, 4], max_length=3)) and verify(plan([2, 4, 4], max_length=3))
    assert verify(solve(SEARCHED, max_length=35)).valid is None
    assert verify(solve(SEARCHED, shortest=True)).message.endswith("its length bound has no certificate")


def test_exact_periods_repeat_after_their_least_common_multiple():
    assert "no cycle is shorter" in verify(solve([4, 6], min_gaps=[4, 6], shortest=True)).message
    periods = [4 * prime for prime in (1_000_003, 10_000_019, 100_000_007)]
    assert verify(solve(periods, min_gaps=periods, max_length=2**63 - 1))


def test_too_many_steps_leave_the_bound_without_a_certificate(monkeypatch):
    monkeypatch.setattr("kvisits.engine.proofs.MAX_STEPS", 10)
    best = solve(SEARCHED, shortest=True, certify=True)
    assert best.proved_shortest and best.certificate is None


@pytest.mark.parametrize(("options", "version"), [({"shortest": True}, 1), ({"max_length": 35}, 2)])
def test_certificates_survive_a_file(options, version, tmp_path):
    result = solve(SEARCHED, certify=True, **options)
    save(result, tmp_path / "result.json")
    assert load(tmp_path / "result.json") == result and result.certificate["rings"]
    assert result_to_json(result)["format_version"] == version


@pytest.mark.parametrize(
    ("certificate", "version"),
    [
        ({"kind": "exhaustion", "steps": "", "spare": 1, "tasks": [0], "visits": 2}, 1),
        ({"kind": "exhaustion", "steps": "", "unit": 2}, 2),
        ({"kind": "any later kind"}, 2),
    ],
)
def test_a_certificate_that_version_1_lacks_needs_version_2(certificate, version):
    result = Result(Instance([2, 2, 2]), Status.INFEASIBLE, "any", certificate=certificate)
    assert result_to_json(result)["format_version"] == version
