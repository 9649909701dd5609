from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from kvisits import InputError, solve
from kvisits.engine.budget import OutOfBudget
from kvisits.generate import FAMILIES, generate
from tests import brute


def load(instance):
    return sum(map(Fraction, instance.durations.tolist(), instance.deadlines.tolist()))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_fixes_the_instance(family):
    first, again, other = (generate(family, 50, visits=2, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert family == "chain" or len(first) == 50


@pytest.mark.parametrize("visits", [1, 2, 3, [1, 3, 2, 2], None])
def test_planted_instances_have_a_schedule(visits):
    for seed in range(15):
        deadlines = generate("planted", 4, visits=visits, spread=2, seed=seed).deadlines.tolist()
        assert brute.feasible(deadlines, visits)


@pytest.mark.parametrize("density", [Fraction(1, 2), Fraction(5, 6), 0.95, 1.3])
@pytest.mark.parametrize("spread", [1, 10, 1000])
def test_density_is_close_and_never_above(density, spread):
    for tasks in (1, 2, 6, 300):
        instance = generate("density", tasks, density=density, spread=spread, seed=tasks)
        assert load(instance) <= density
    assert load(instance) > density - 0.001
    assert spread / 2 <= instance.deadlines.max() / instance.deadlines.min() <= spread * 1.1


@pytest.mark.parametrize("tasks", [50, 100, 1000])
def test_tables_keep_their_ranges_and_their_load(tasks):
    table = generate("table", tasks, density=0.8)
    assert set(table.durations) == {1, 2, 3, 4} and 0.799 < load(table) <= 0.8
    assert table.deadlines.min() >= 100 and table.deadlines.max() <= 100_000


@pytest.mark.parametrize("density", [0.5, 0.95, 0.99, 1])
def test_trees_have_a_schedule_and_keep_their_density(density):
    for tasks in (1, 2, 3, 4, 80):
        tree = generate("tree", tasks, density=density, seed=tasks)
        assert len(tree) == tasks and load(tree) <= density
        assert tasks > 4 or density < 0.9 or brute.feasible(tree.deadlines.tolist())
    assert load(tree) > density - 0.002
    assert solve(generate("tree", 9, density=density), workers=1).status == "feasible"


def test_links_have_long_visits_and_round_ratios():
    link = generate("link", 200, density=0.9)
    assert link.durations.min() >= 8 and link.durations.max() <= 255 and 0.899 < load(link) <= 0.9
    assert set(np.rint(link.deadlines / link.deadlines.min())) == {1, 2, 5, 10, 25, 50}


@pytest.mark.parametrize("tasks", [25, 70])
def test_level_deadlines_are_nearly_equal(tasks):
    level = generate("level", tasks, visits=3)
    assert 1 <= np.ptp(level.deadlines) <= 4 and 0.998 < load(level) < 1


def test_copies_blow_up_the_same_instance():
    options = {"visits": [2, 1, 2, 2, 1, 2], "seed": 3}
    small, large = generate("boundary", 6, **options), generate("boundary", 6, copies=10, **options)
    assert np.array_equal(large.deadlines // 10, small.deadlines.repeat(10))
    assert np.array_equal(large.visits, small.visits.repeat(10)) and len(set(large.deadlines % 10)) > 5
    assert solve(large).status == "feasible"


@pytest.mark.parametrize("visits", [1, 2, 3, None])
def test_boundary_pairs_lie_on_either_side(visits):
    for seed in range(5):
        yes, no = (generate("boundary", 4, visits=visits, feasible=side, seed=seed) for side in (True, False))
        assert brute.feasible(yes.deadlines.tolist(), visits)
        assert not brute.feasible(no.deadlines.tolist(), visits)
        assert set(yes.deadlines - no.deadlines) <= {0, 1}


def test_boundary_with_few_distinct_deadlines():
    assert list(Counter(generate("boundary", 60, visits=2, distinct=3).deadlines).values()) == [20] * 3


def test_boundary_gives_up_rather_than_guess():
    with pytest.raises(OutOfBudget):
        generate("boundary", 100, visits=3, time_limit=1e-9)


def test_chain_instances_have_multiplicity_two():
    verdicts = {True: set(), False: set()}
    for seed in range(40):
        for planted, seen in verdicts.items():
            instance = generate("chain", 6, planted=planted, seed=seed)
            assert max(Counter(instance.deadlines).values()) == 2 and instance.common_visits == 2
            seen.add(solve(instance, workers=1).status)
    assert verdicts == {True: {"feasible"}, False: {"feasible", "infeasible"}}


@pytest.mark.parametrize(
    ("family", "tasks", "options", "message"),
    [
        ("plant", 5, {}, "unknown family 'plant'"),
        ("planted", 0, {}, "the number of tasks is 0"),
        ("planted", 10**12, {}, "too large"),
        ("planted", 5, {"density": 0.5}, "planted has no option 'density'"),
        ("planted", 5, {"visits": [2, 2]}, "2 visit counts for 5"),
        ("planted", 5, {"seed": -1}, "the seed is -1"),
        ("planted", 500, {"spread": 1e9}, "the hidden schedule would have"),
        ("density", 5, {"density": np.nan}, "above 0"),
        ("density", 5, {"density": 1e-30}, "too low"),
        ("density", 5, {"spread": 0.5}, "the spread is 0.5"),
        ("table", 5, {}, "cannot have the load 0.8"),
        ("tree", 5, {"density": 1.1}, "from 0.5 to 1"),
        ("link", 5, {"density": 1e-30}, "too low"),
        ("level", 5, {"copies": 0}, "the number of copies is 0"),
        ("level", 5, {"copies": 10**7}, "copies is too large"),
        ("density", 5, {"density": 1e-16, "copies": 1000}, "copies is too large"),
        ("boundary", 1, {}, "at least 2 tasks"),
        ("chain", 5, {"visits": 3}, "2 visits"),
    ],
)
def test_bad_arguments(family, tasks, options, message):
    with pytest.raises(InputError, match=message):
        generate(family, tasks, **options)
