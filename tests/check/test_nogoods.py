"""Each nogood that the checker accepts is dead by brute force, whatever reasons are offered for it."""

import base64
import random
import zlib
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from kvisits import Instance, solve, verify
from tests import brute, cases


def packed(steps):
    return base64.b64encode(zlib.compress(np.array(steps, "<u4").tobytes())).decode()


def unpacked(certificate):
    return np.frombuffer(zlib.decompress(base64.b64decode(certificate["steps"])), "<u4").tolist()


ANY_RESULT = solve([1, 1])


def report(instance, steps):
    return verify(
        replace(ANY_RESULT, instance=instance, certificate={"kind": "nogoods", "steps": packed(steps)})
    )


def forged(instance, rng):
    """Grow a list by any nogood, with any reasons, that the checker lets pass; end it with the start."""
    size, steps = len(instance), []
    deadlines = sorted(instance.deadlines.tolist())
    for attempt in range(400):
        slacks = [rng.choice([deadline, rng.randint(0, deadline + 1)]) for deadline in deadlines]
        made = [] if instance.visits is None else [rng.randint(0, instance.visits.max()) for _ in deadlines]
        if attempt % 4 == 0:
            slacks, made = deadlines, [0] * len(made)
        record = [*slacks, *made, *(rng.choice([0, rng.randrange(18)]) for _ in range(size))]
        outcome = report(instance, steps + record)
        if outcome.valid:
            return True
        steps += record * ("worse than the start" in outcome.message)
    return False


def test_only_an_infeasible_instance_has_a_list_of_nogoods():
    rng, proved = random.Random(0), 0
    for deadlines, visits, durations in product(
        [[1, 2], [2, 2], [2, 3], [3, 3]], [None, 1, 2, [1, 2]], [[1, 1], [1, 2]]
    ):
        if forged(Instance(deadlines, visits, durations=durations), rng):
            assert not brute.feasible(deadlines, visits, durations)
            proved += 1
    assert proved >= 3


@pytest.mark.parametrize("kind", ["three", "mixed", "forever", "finite-durations", "forever-durations"])
def test_a_proof_fails_once_a_deadline_is_raised_to_a_yes(kind):
    """The nogoods are raised with it, so that the start stays covered and only the reasons can fail."""
    tried = 0
    for deadlines, visits, durations, _ in cases.labelled(kind):
        result = solve(deadlines, visits, durations=durations, method="search", certify=True, workers=1)
        if (result.certificate or {}).get("kind") != "nogoods" or "tasks" in result.certificate:
            continue
        size, raised = len(deadlines), [deadline + 1 for deadline in deadlines]
        if brute.feasible(raised, visits, durations):
            records = np.reshape(unpacked(result.certificate), (-1, (2 if visits is None else 3) * size))
            for first in 0, -1:
                steps = records.copy()
                steps[first:, :size] += 1
                assert not report(Instance(raised, visits, durations=durations), steps.ravel()).valid
            tried += 1
    assert tried


@pytest.mark.parametrize(
    ("deadlines", "steps"),
    [([1], [1, 2]), ([1], [1, 5]), ([1], [1, 3]), ([2, 2], [2, 2, 6, 3])],
    ids=["covers itself", "points before the first", "is its own twin", "twins name each other"],
)
def test_a_nogood_cannot_rest_on_itself(deadlines, steps):
    assert "does not hold" in report(Instance(deadlines), steps).message
