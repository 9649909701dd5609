import importlib
import json
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, zip_longest
from operator import le
from random import Random

import pytest

from kvisits import InputError, Result, Status, verify
from kvisits.density import density, oracle, pareto, threshold
from kvisits.density.frontier import Frontier
from tests import brute

feasible = cache(brute.feasible)


def tuples(size, cap):
    return combinations_with_replacement(range(1, cap + 1), size)


@pytest.mark.parametrize(
    ("visits", "tasks", "cap"), [(1, 4, 6), (2, 4, 8), (3, 4, 9), (4, 4, 9), (4, 4, 5), (6, 3, 12)]
)
def test_threshold_agrees_with_a_loop_over_all_tuples(visits, tasks, cap):
    ranked = sorted((density(d), len(d), d) for size in range(1, tasks + 1) for d in tuples(size, cap))
    expected = next(d for _, _, d in ranked if not feasible(d, visits))
    found = threshold(visits, tasks, cap, workers=1)
    assert (found.deadlines, found.density, found.exact) == (expected, density(expected), True)
    assert verify(found.result).valid


def test_four_visits_fail_at_nineteen_twentieths():
    found = threshold(4, 6, 16)
    assert (found.density, found.deadlines) == (Fraction(19, 20), (4, 5, 5, 5, 10))
    assert threshold(4, 1).density is None


@pytest.mark.parametrize(
    ("tasks", "visits", "cap"),
    [(1, 3, 2), (2, 2, 5), (4, 1, 5), (4, 2, 8), (3, 4, 10), (4, 3, 11), (3, None, 7)],
)
def test_pareto_agrees_with_a_loop_over_all_tuples(tasks, visits, cap):
    def lowered(d):
        return [tuple(sorted(d[j] - (i == j) for j in range(tasks))) for i in range(tasks) if d[i] > 1]

    expected = [
        d
        for d in tuples(tasks, cap)
        if feasible(d, visits) and not any(feasible(e, visits) for e in lowered(d))
    ]
    surface = pareto(tasks, visits, workers=1)
    assert [tuple(result.instance.deadlines) for result in surface.instances] == expected
    assert all(brute.valid(r.instance.deadlines, visits, r.schedule) for r in surface.instances)


def test_the_published_perpetual_counts():
    assert [len(pareto(tasks).instances) for tasks in range(1, 6)] == [1, 1, 2, 6, 23]


@pytest.fixture
def undecidable(monkeypatch):
    """Deadlines on which the solver times out."""
    stuck, solve = set(), oracle.solve

    def stubborn(instance, **options):
        if tuple(instance.deadlines.tolist()) in stuck:
            return Result(instance, Status.UNKNOWN, "auto")
        return solve(instance, **options)

    monkeypatch.setattr(oracle, "solve", stubborn)
    return stuck


def test_an_undecided_instance_makes_a_bound_and_is_tried_again_on_resuming(undecidable, tmp_path):
    undecidable.add((4, 5, 5, 5, 10))
    found = threshold(4, 5, workers=1, journal=tmp_path / "journal")
    assert (found.exact, found.undecided) == (False, ((4, 5, 5, 5, 10),))
    assert found.density > Fraction(19, 20)
    undecidable.clear()
    assert threshold(4, 5, workers=1, journal=tmp_path / "journal").density == Fraction(19, 20)


def test_an_undecided_instance_leaves_the_surface_open(undecidable):
    undecidable.add((3, 4, 5, 7))
    surface = pareto(4, workers=1)
    assert (surface.exact, surface.undecided) == (False, ((3, 4, 5, 7),))


def test_a_search_resumes_without_repeating_a_part(tmp_path, monkeypatch):
    journal, module = tmp_path / "journal", importlib.import_module("kvisits.density.pareto")
    whole = pareto(5, workers=1, journal=journal)
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:4]) + lines[4][:25])
    searched, search = [], module._search
    monkeypatch.setattr(
        module, "_search", lambda *arguments: searched.append(arguments[-1]) or search(*arguments)
    )
    assert pareto(5, workers=1, journal=journal) == whole
    assert searched == [tuple(json.loads(line)["part"]) for line in lines[4:]]
    assert journal.read_text() == "".join(lines)


def test_a_part_repeats_no_refutation_of_an_earlier_one(tmp_path):
    pareto(6, workers=1, journal=tmp_path / "journal")
    noes = []
    for line in (tmp_path / "journal").read_text().splitlines()[1:]:
        made = json.loads(line)["refuted"]
        assert not any(len(old) <= len(new) and all(map(le, new, old)) for new in made for old in noes)
        noes += made
    assert noes


@pytest.mark.parametrize("falling", [False, True])
def test_a_frontier_finds_what_a_loop_finds(falling):
    random, frontier, filed = Random(1), Frontier(falling, most=20), []

    def holds(fact, numbers):
        pairs = zip_longest(fact, numbers, fillvalue=99)
        return all(number <= own if falling else own <= number for own, number in pairs)

    for _ in range(300):
        numbers = tuple(sorted(random.choices(range(1, 9), k=random.randint(1, 5))))
        found = {frontier.facts[place] for place in frontier.places(numbers)}
        assert found == {fact for fact in filed[-20:] if holds(fact, numbers)}
        assert frontier.find(numbers) in (found or {None})
        frontier.add(numbers, numbers)
        filed.append(numbers)


@pytest.mark.parametrize(
    "text", ["my notes", '{"part": null, "format_version": 1, "job": {"search": "other"}}\n']
)
def test_another_file_is_not_taken_for_the_journal(text, tmp_path):
    (tmp_path / "journal").write_text(text)
    with pytest.raises(InputError, match="choose another output"):
        pareto(3, journal=tmp_path / "journal")
    assert (tmp_path / "journal").read_text() == text
