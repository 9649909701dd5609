"""The beam finds a tree of splits exactly when brute force does."""

import random
from functools import cache
from itertools import product

import pytest

from kvisits import InputError, solve
from kvisits.generate import generate
from tests import brute


@cache
def has_tree(deadlines):
    """Whether the tasks split into m groups that take turns, each a tree on every m-th slot."""
    if len(deadlines) == 1 or 0 in deadlines:
        return 0 not in deadlines
    for parts in range(2, min(len(deadlines), *deadlines) + 1):
        for places in product(range(parts), repeat=len(deadlines)):
            groups = [
                tuple(deadline // parts for deadline, at in zip(deadlines, places, strict=True) if at == part)
                for part in range(parts)
            ]
            if all(groups) and all(map(has_tree, groups)):
                return True
    return False


def test_trees_agree_with_brute_force_and_never_refute():
    rng, verdicts = random.Random(0), []
    while len(verdicts) < 150:
        deadlines = tuple(sorted(rng.randint(2, rng.choice([5, 12, 25])) for _ in range(rng.randint(3, 6))))
        if 0.75 < sum(1 / deadline for deadline in deadlines) < 0.9999:
            result = solve(deadlines, method="trees", workers=1)
            verdicts.append(has_tree(deadlines))
            assert result.status == ("feasible" if verdicts[-1] else "unknown"), deadlines
            assert not verdicts[-1] or brute.valid(deadlines, None, result.schedule)
    assert 20 < sum(verdicts) < 130


@pytest.mark.parametrize(("size", "density"), list(product([12, 30, 60], [0.97, 1])))
def test_a_hidden_tree_is_found(size, density):
    for seed in range(3):
        deadlines = generate("tree", size, density=density, seed=seed).deadlines.tolist()
        result = solve(deadlines, method="trees", workers=1)
        assert result.method == "trees" and brute.valid(deadlines, None, result.schedule)


def test_a_deadline_beyond_any_cycle_is_capped():
    deadlines = [2, 6, 6, 12, 10**18]
    assert brute.valid(deadlines, None, solve(deadlines, method="trees").schedule)


def test_trees_refuse_long_visits():
    with pytest.raises(InputError, match="does not support long visits"):
        solve([8, 4, 4], durations=[2, 1, 1], method="trees")
