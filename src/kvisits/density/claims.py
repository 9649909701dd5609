"""The paper's computable claims, and the improved bound of docs/theory/density.md, each recomputed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from kvisits.check import first_fault
from kvisits.density.families import (
    crowded,
    density,
    spaced,
    three_four_four,
    two_level,
    two_three,
    upper_bound,
)
from kvisits.density.threshold import threshold
from kvisits.matching.placement import within_threshold
from kvisits.matching.problem import clusters, discretize
from kvisits.matching.visits import unused
from kvisits.model import Instance, Status
from kvisits.questions.solve import solve
from kvisits.search.finite.enumeration import schedules

COUNTEREXAMPLE = [2, 5, 6, 7, 8, 9, 10, 11]


@dataclass(frozen=True)
class Claim:
    """What is claimed, what was computed, and whether they agree."""

    claim: str
    computed: str
    holds: bool


def reproduce() -> Iterator[Claim]:
    """Recompute each claim. One about infinitely many instances is tried on the range it names."""
    groups: list[Callable[[], Iterator[Claim]]] = [
        _examples,
        _one_visit,
        _two_visits,
        _many_visits,
        _three_visits,
        _improved_bound,
    ]
    for group in groups:
        yield from group()


def _text(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))


def _decimals(numbers: list[Fraction], places: int) -> str:
    return ", ".join(f"{float(number):.{places}f}" for number in numbers)


def _all(claim: str, outcomes: list[bool]) -> Claim:
    return Claim(claim, f"true for {sum(outcomes):,} of {len(outcomes):,}", bool(outcomes) and all(outcomes))


def _feasible(deadlines: list[int], visits: int | None, method: str = "auto") -> bool:
    return solve(Instance(deadlines, visits), method=method).status == Status.FEASIBLE


def _infeasible(deadlines: list[int], visits: int | None) -> bool:
    return solve(Instance(deadlines, visits), certify=True).status == Status.INFEASIBLE


def _examples() -> Iterator[Claim]:
    padded = [2, 4, 5, 8, 8, 10, 11, 11, 12, 12, 13, 13, 14, 14]
    for deadlines, stated in [
        ([3, 5, 5, 7, 7, 7, 15, 15, 16], [2, 3, 4, 5, 6, 7, 14, 15, 16]),
        (padded[:6], [2, 4, 5, 7, 8, 10]),
        (padded, list(range(1, 15))),
    ]:
        positions = discretize(np.array(deadlines)).tolist()
        yield Claim(
            f"{_text(deadlines)} discretizes to {_text(stated)}", _text(positions), positions == stated
        )
    figure = [1, 4, 5, 6, 6, 7, 15, 16, 18, 18, 18]
    sequence = discretize(np.array(figure))
    parts = " | ".join(_text(part.tolist()) for part in np.split(sequence, clusters(sequence)[1:-1]))
    result = solve(Instance(figure, 2))
    computed = (
        f"{result.status}; clusters {parts}; targets {_text(unused(sequence, 2 * len(figure)).tolist())}"
    )
    yield Claim(f"{_text(figure)} has a 2-Visits schedule", computed, result.status == Status.FEASIBLE)


def _one_visit() -> Iterator[Claim]:
    found = threshold(1, 12, workers=1)
    assert found.density is not None
    computed = f"up to 12 tasks, the least infeasible density is {found.density}"
    yield Claim("1-Visit: density at most 1 is feasible", computed, found.exact and found.density > 1)
    outcomes = [
        _infeasible(crowded(n), 1) and density(crowded(n)) == Fraction(n, n - 1) for n in range(2, 201)
    ]
    yield _all(
        "1-Visit: n tasks of deadline n - 1 are infeasible at density n / (n - 1), for n = 2 to 200", outcomes
    )


def _two_visits() -> Iterator[Claim]:
    small = [list(d) for n in range(1, 6) for d in combinations_with_replacement(range(2, 2 * n + 1), n)]
    random = np.random.default_rng(0)
    for size in random.integers(6, 400, 300).tolist():
        profile = random.uniform(1, random.uniform(1.1, 3), size)
        small.append(np.ceil(profile * (1 / profile).sum() / 0.914).astype(int).tolist())
    outcomes = [_feasible(d, 2, "sorted") for d in small if within_threshold(density(d))]
    yield _all(
        "2-Visits: sorted placement works up to density sqrt(2) - 1/2 (all up to 5 tasks, and 300 drawn)",
        outcomes,
    )
    members = [two_level(x, round((2**0.5 - 1) / 2 * x + 0.5)) for x in (10, 100, 1000, 10_000, 100_000)]
    densities = list(map(density, members))
    defeated = not any(map(within_threshold, densities)) and not any(
        _feasible(d, 2, "sorted") for d in members
    )
    computed = f"{'it fails' if defeated else 'not so'} at densities {_decimals(densities, 6)}"
    claim = "2-Visits: the two-level family defeats sorted placement just above sqrt(2) - 1/2 = 0.914214"
    yield Claim(claim, computed, defeated and within_threshold(densities[-1] - Fraction(1, 100_000)))


def _many_visits() -> Iterator[Claim]:
    yield _all(
        "2 3 x is infeasible forever, for x = 1 to 50",
        [_infeasible(two_three(x), None) for x in range(1, 51)],
    )
    outcomes = [_infeasible(two_three(x), 6 * x + 1) for x in range(1, 51)]
    yield _all("2 3 x is infeasible for k = 6x + 1 visits, for x = 1 to 50", outcomes)
    first = next(k for k in range(1, 100) if upper_bound(k) < 1)
    yield Claim(
        "the bound 5/6 + 1 / floor((k - 1) / 6) is below 1 only for k > 42", f"from k = {first}", first == 43
    )
    for visits in 1, 2, 3, 5:
        family = spaced(5000, visits)
        densities = [density(family[:size]) for size in (5, 50, 500, 5000)]
        feasible = _feasible(family, visits)
        computed = f"{'feasible' if feasible else 'not so'}; 5 to 5,000 tasks: {_decimals(densities, 2)}"
        grows = densities[-1] - densities[-2] > Fraction(2, visits)
        yield Claim(
            f"{_text(family[:3])} ... is feasible for k = {visits}, at unbounded density",
            computed,
            feasible and grows,
        )


def _three_visits() -> Iterator[Claim]:
    name, printed = (
        _text(COUNTEREXAMPLE),
        [2, 2, 2, 10, 5, 6, 7, 8, 9, 5, 11, 6, 7, 10, 5, 8, 6, 9, 7, 8, 9, 11, 10, 11],
    )
    fault = first_fault(Instance(COUNTEREXAMPLE, 3), list(map(COUNTEREXAMPLE.index, printed)))
    yield Claim(
        f"3-Visits: the paper's schedule of {name} is valid", fault.message if fault else "valid", not fault
    )
    every = [schedule.tolist() for schedule in schedules(COUNTEREXAMPLE, 3)]
    positions = discretize(np.array(COUNTEREXAMPLE)).tolist()
    repeats = [len({schedule[slot - 1] for slot in positions}) < len(positions) for schedule in every]
    yield _all(f"3-Visits: every schedule of {name} has a task twice on the discretized sequence", repeats)
    unsorted = [list(dict.fromkeys(schedule)) != sorted(set(schedule)) for schedule in every]
    yield _all(f"3-Visits: every schedule of {name} has its first visits out of order", unsorted)


def _improved_bound() -> Iterator[Claim]:
    family = {visits: three_four_four(visits) for visits in range(2, 31)}
    yield _all(
        "beyond the paper: 3 4 4 x is infeasible with x = 2k for even k, else 2k - 1, for k = 2 to 30",
        [_infeasible(deadlines, visits) for visits, deadlines in family.items()],
    )
    yield _all(
        "beyond the paper: 3 4 4 x is feasible with x one greater, for k = 2 to 30",
        [_feasible([*urgent, x + 1], visits) for visits, (*urgent, x) in family.items()],
    )
