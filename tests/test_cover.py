import json
from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement
from random import Random

import numpy as np
import pytest

from kvisits import InputError, Instance, Status, cover, verify
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MILLISECOND, finish, limited
from kvisits.io.read.results import result_from_json
from kvisits.io.write.results import result_to_json
from kvisits.model import Covering, Schedule
from kvisits.search.cyclic import covering
from tests import brute


def density(periods):
    return sum(Fraction(1, period) for period in periods)


def small_instances():
    random = Random(1)
    every = [own for size in range(1, 6) for own in combinations_with_replacement(range(1, 10), size)]
    near = [own for own in every if 0.95 < density(own) < 1.3 and np.prod(own) < 3000]
    return [random.sample(own, len(own)) for own in near + random.sample(every[:700], 50)]


def test_covering_agrees_with_brute_force():
    searched = 0
    for periods in small_instances():
        result = cover(periods, workers=1)
        assert (result.status == Status.FEASIBLE) == brute.coverable(periods), periods
        assert brute.covers(periods, result.schedule) if result.schedule else result.certificate
        assert verify(result_from_json(json.loads(json.dumps(result_to_json(result))))).valid
        searched += result.status == Status.INFEASIBLE and result.certificate["kind"] == "rests"
    assert searched > 20


def test_each_construction_gives_only_valid_cycles():
    found = 0
    for periods in map(sorted, small_instances()):
        for build in [covering._folded, covering._annealed] + [covering._halved] * (periods[0] == 2):
            if answer := finish(limited(build(np.array(periods), Budget()), MILLISECOND), Budget()):
                assert brute.covers(periods, answer.solution.tolist())
                found += 1
    assert found > 100


def test_the_checker_of_cycles_agrees_with_the_definition():
    random, valid = Random(2), 0
    for _ in range(2000):
        periods = random.choices(range(1, 5), k=3)
        cycle = random.choices([-1, 3, *[0, 1, 2] * 9], k=random.randint(0, 5))
        report = verify(Covering(Instance(periods), Status.FEASIBLE, "", Schedule(cycle)))
        assert report.valid == brute.covers(periods, cycle)
        valid += report.valid
    assert valid > 100


def test_no_certificate_passes_for_periods_that_have_a_covering():
    results = [cover(sorted(periods), workers=1) for periods in small_instances()[::3]]
    noes = [result for result in results if result.certificate][::4]
    for other in (result.instance for result in results if result.schedule):
        for no in noes:
            assert verify(replace(no, instance=other)).valid is False


def test_a_certificate_of_one_question_does_not_answer_the_other():
    from kvisits import Result, solve

    packing, covers = solve([2, 2, 3], certify=True), cover([2, 3, 5])
    assert verify(Covering(packing.instance, Status.INFEASIBLE, "", None, packing.certificate)).valid is False
    assert verify(Result(Instance([3, 3, 5]), Status.INFEASIBLE, "", None, covers.certificate)).valid is False


@pytest.mark.parametrize("seed", range(40))
def test_the_sufficient_density_always_gets_a_cycle(seed):
    random = Random(seed)
    periods = [2**power + 1 for power in range(random.choice([0, 0, 1, 2, 4, 7]))]
    low = max(periods, default=random.choice([3, 5, 20, 300])) + 1
    spread, load = random.choice([1.2, 3, 50]), float(density(periods))
    while load < covering.SUFFICIENT:
        periods.append(int(low * spread ** random.random()))
        load += 1 / periods[-1]
    periods.sort()
    build = covering._halved if periods[0] == 2 else covering._folded
    cycle = finish(build(np.array(periods), Budget()), Budget()).solution
    assert verify(Covering(Instance(periods), Status.FEASIBLE, "", Schedule(cycle))).valid
    assert cover(periods, workers=1, time_limit=None).status == Status.FEASIBLE


def test_a_roomy_instance_gets_a_short_cycle():
    assert len(cover([15, 16, 17, 18, *[21, 23, 24, 27, 29] * 5], workers=1).schedule) < 300


def test_the_tight_family_has_no_covering_until_one_task_joins():
    periods = [2, 3, 5, 9, 17]
    assert cover(periods).status == cover([*periods, 10**12]).status == Status.INFEASIBLE
    assert verify(cover([*periods, 10**12])).valid
    long = [2**power + 1 for power in range(14)]
    assert cover([*long, 2**13 - 20]).status == Status.FEASIBLE


@pytest.mark.parametrize(
    "periods", [[], [0, 2], [1.5], "3 3", Instance([2, 2], 3), Instance([4], durations=2)]
)
def test_bad_periods_are_refused(periods):
    with pytest.raises(InputError):
        cover(periods)


def test_running_out_of_memory_is_unknown():
    result = cover([5, 6, 7, 8, 9, 11, 13, 17, 19], memory_limit=0.001)
    assert isinstance(result, Covering) and (result.status, result.certificate) == (Status.UNKNOWN, None)
