"""Seeded families of instances. The same arguments give the same instance."""

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from kvisits.engine.budget import DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Numbers, Status, altered
from kvisits.questions.solve import solve
from kvisits.reductions.maps.in3dm_to_positions import in3dm_to_positions
from kvisits.reductions.maps.positions_to_visits import positions_to_visits
from kvisits.reductions.numerical import IN3DM
from kvisits.values import MAX_VALUE, Ints, positive_number, whole_number

__all__ = ["FAMILIES", "OutOfBudget", "generate"]

Counts: TypeAlias = int | Numbers | None
Floats: TypeAlias = NDArray[np.float64]

MAX_TASKS = 10_000_000
MAX_CHAIN_ITEMS = 100_000
MAX_PLANTED_VISITS = 30_000_000
MAX_SPREAD = 1e9
BOUNDARY_STEP = 1.01
SPLITS = (2, 3, 5, 7)
ROUND_RATIOS = (1, 2, 5, 10, 25, 50)


def generate(
    family: str,
    tasks: int,
    *,
    visits: int | Numbers | None = None,
    density: float | Fraction | None = None,
    spread: float | None = None,
    distinct: int | None = None,
    feasible: bool | None = None,
    planted: bool | None = None,
    time_limit: float | None = None,
    copies: int = 1,
    seed: int = 0,
) -> Instance:
    """Draw an instance of a family in FAMILIES.

    Args:
        family: "planted", "density", "boundary", "chain", "table", "tree", "link" or "level".
        tasks: the number of tasks; for "chain", the items of the core, each of which becomes about 13 tasks.
        visits: as in `solve`, so None is forever. "chain" always has 2.
        density: for "density", "table", "tree", "link" and "level"; approached, and never exceeded.
        spread: for "planted", "density" and "boundary"; about the largest deadline over the smallest.
        distinct: for "boundary", at most this many distinct deadlines, equally common.
        feasible: for "boundary", the side to land on; True by default.
        planted: for "chain", whether the core is built from a solution; True by default.
        time_limit: for "boundary", the seconds that its calls of the solver may take in all; 60 by default.
        copies: repeat each task m times, each with m times the deadline plus a random amount below m.
        seed: a non-negative integer.

    Raises:
        InputError: if an argument is invalid, or is not one of the family's.
        OutOfBudget: if "boundary" runs out of time. The clock never changes which instance comes out.
    """
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}: choose from {', '.join(FAMILIES)}")
    size = whole_number(tasks, "the number of tasks", most=MAX_TASKS)
    copies = whole_number(copies, "the number of copies", most=MAX_TASKS // size)
    rng = np.random.default_rng(whole_number(seed, "the seed", least=0))
    Instance(np.ones(size, np.int64), visits)  # refuses bad visit counts before any work
    given = {
        "density": None if density is None else positive_number(density, "the density"),
        "spread": None if spread is None else positive_number(spread, "the spread"),
        "distinct": None if distinct is None else whole_number(distinct, "the number of distinct deadlines"),
        "feasible": feasible,
        "planted": planted,
        "time_limit": time_limit,
    }
    options = {key: value for key, value in given.items() if value is not None}
    for key in sorted(options.keys() - inspect.signature(_FAMILIES[family]).parameters.keys()):
        raise InputError(f"the family {family} has no option '{key}'")
    instance = _FAMILIES[family](rng, size, visits, **options)
    return instance if copies == 1 else _blown_up(rng, instance, copies)


def _blown_up(rng: Generator, instance: Instance, copies: int) -> Instance:
    """The copies of a task can follow one another wherever it was served, so its gaps grow `copies` times."""
    most = min(MAX_TASKS // len(instance), MAX_VALUE // (int(instance.deadlines.max()) + 1))
    whole_number(copies, "the number of copies", most=most)
    tasks = instance.subset(np.repeat(np.arange(len(instance)), copies))
    return altered(tasks, deadlines=tasks.deadlines * copies + rng.integers(copies, size=len(tasks)))


def _profile(rng: Generator, size: int, spread: float) -> Floats:
    """Numbers from 1 to `spread`, uniform in their logarithm."""
    if not 1 <= spread <= MAX_SPREAD:
        raise InputError(f"the spread is {spread:g}: it must be from 1 to {MAX_SPREAD:,.0f}")
    return spread ** rng.random(size)


def _planted(rng: Generator, size: int, visits: Counts, spread: float = 3) -> Instance:
    """Interleave tasks that each keep a period of their own; a deadline is the task's longest gap there."""
    periods = _profile(rng, size, spread)
    if visits is None:
        counts = np.rint(2 * periods.max() / periods).astype(np.int64)
        periods = 1 / counts
    else:
        counts = np.broadcast_to(visits, size).astype(np.int64)
    length = int(counts.sum())
    if length > MAX_PLANTED_VISITS:
        raise InputError(
            f"the hidden schedule would have {length:,} slots: the limit is {MAX_PLANTED_VISITS:,}"
        )
    firsts = np.cumsum(counts) - counts
    turns = np.arange(length) - np.repeat(firsts - rng.random(size), counts)
    slots = np.empty(length, np.int64)
    slots[np.argsort(turns * np.repeat(periods, counts), kind="stable")] = np.arange(1, length + 1)
    gaps = np.diff(slots, prepend=0)
    gaps[firsts] = slots[firsts] + (length - slots[firsts + counts - 1] if visits is None else 0)
    return Instance(np.maximum.reduceat(gaps, firsts), visits)


def _density(rng: Generator, size: int, visits: Counts, density: float = 0.8, spread: float = 10) -> Instance:
    """Scale a random profile to the density."""
    ones = np.ones(size, np.int64)
    deadlines = _scaled(_profile(rng, size, spread), ones, density, spread)
    return Instance(_tighten(deadlines, ones, density, least=1), visits)


def _scaled(profile: Floats, durations: Ints, density: float, spread: float) -> Ints:
    """Deadlines in the proportions of a profile from 1 to `spread`, rounded up to stay below the density."""
    scale = float((durations / profile).sum()) / density
    if scale * spread > 1e18:
        raise InputError(f"the density {density:g} is too low: it needs deadlines above 10^18")
    return np.floor(profile * scale * (1 + 1e-9)).astype(np.int64) + 1


def _table(rng: Generator, size: int, visits: Counts, density: float = 0.8) -> Instance:
    """Durations of 1 to 4 slots and deadlines of 100 to 100,000, skewed until the load is the density."""
    durations, draws = rng.integers(1, 5, size), rng.random(size)
    work = int(durations.sum())
    if not work / 100_000 < density <= work / 100:
        raise InputError(
            f"these {size:,} rows cannot have the load {density:g}: "
            f"it must be above {work / 100_000:g} and at most {work / 100:g}"
        )

    def skewed(skew: float) -> Ints:
        return np.rint(100 * 1000 ** (draws ** math.exp(skew))).astype(np.int64)

    low, high = -30.0, 30.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if _room(skewed(middle), durations, density) >= 0 else (low, middle)
    return Instance(_tighten(skewed(low), durations, density, least=100), visits, durations=durations)


def _tree(rng: Generator, size: int, visits: Counts, density: float = 0.98) -> Instance:
    """Split tasks into a few that take turns, which keeps a schedule at density 1, then raise deadlines."""
    if not 1 / 2 <= density <= 1:
        raise InputError(f"the density is {density:g}: for the family tree it must be from 0.5 to 1")
    leaves = [1]
    while len(leaves) < size:
        one, other, pick = rng.random(3).tolist()
        # The more urgent of two is split, which keeps the deadlines of a large tree within bounds.
        leaf = min(int(one * len(leaves)), int(other * len(leaves)), key=leaves.__getitem__)
        fitting = [parts for parts in SPLITS if len(leaves) + parts - 1 <= size]
        parts = fitting[int(pick * len(fitting))]
        leaves[leaf] *= parts
        leaves += [leaves[leaf]] * (parts - 1)
    periods, ones = rng.permutation(leaves), np.ones(size, np.int64)
    if density == 1:
        return Instance(periods, visits)
    shares, stretch = rng.uniform(0.1, 1, size), 1 - density
    while _room(deadlines := periods + (periods * shares * stretch).astype(np.int64), ones, density) < 0:
        stretch *= 1.1
    return Instance(_tighten(deadlines, ones, density, least=periods), visits)


def _link(rng: Generator, size: int, visits: Counts, density: float = 0.85) -> Instance:
    """Messages of 8 to 255 slots, with deadlines in round ratios that are scaled to the load."""
    for _ in range(100):  # pass over draws in which one message is too long to fit between two of another
        durations, ratios = rng.integers(8, 256, size), rng.choice(ROUND_RATIOS, size)
        deadlines = _scaled(ratios.astype(np.float64), durations, density, max(ROUND_RATIOS))
        if (deadlines - durations).min() >= durations.max():
            break
    return Instance(deadlines, visits, durations=durations)


def _level(rng: Generator, size: int, visits: Counts, density: float = 1) -> Instance:
    """Deadlines within a few slots of one another."""
    return _density(rng, size, visits, density, spread=1 + 2.5 * min(density, size) / size)


def _room(deadlines: Ints, durations: Ints, density: float) -> float:
    """The density left unused, less a margin that is far above any rounding error."""
    return density * (1 - 1e-12) - float((durations / deadlines).sum())


def _tighten(deadlines: Ints, durations: Ints, density: float, least: int | Ints) -> Ints:
    """Take back what rounding up gave away: lower deadlines by one while the density allows."""
    for _ in range(32):
        tasks = np.flatnonzero(deadlines > least)
        costs = durations[tasks] / (deadlines[tasks] - 1.0) / deadlines[tasks]
        room = _room(deadlines, durations, density)
        tasks, costs = tasks[costs <= room], costs[costs <= room]
        if not len(tasks):
            break
        deadlines[tasks[np.cumsum(costs) <= room]] -= 1
    return deadlines


def _boundary(
    rng: Generator,
    size: int,
    visits: Counts,
    spread: float = 2.5,
    distinct: int = MAX_TASKS,
    feasible: bool = True,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Instance:
    """Scale a random profile in steps of 1%, and return the first yes or the last no.

    Feasibility is monotone in the scale, so the true verdicts alone fix the outcome.
    """
    if size < 2:
        raise InputError("the family boundary needs at least 2 tasks: one task always has a schedule")
    budget = Budget.start(time_limit)
    profile = np.resize(_profile(rng, min(size, distinct), spread), size)
    profile *= (1 / profile).sum()  # density 1 at step 0

    def at(step: int) -> Instance:
        return Instance(np.ceil(profile * BOUNDARY_STEP**step).astype(np.int64), visits)

    # At `low` every deadline is 1. At `high` the density is below 5/6, which is always feasible.
    low, high = math.floor(-math.log(profile.max(), BOUNDARY_STEP)) - 1, 20
    while high - low > 1:
        middle = max((low + high) // 2, high - 32)
        budget.poll()
        result = solve(at(middle), time_limit=max(budget.remaining(), 1e-3))
        if result.status == Status.UNKNOWN:
            raise OutOfBudget(f"an instance near the boundary stayed undecided: {result.reason}")
        low, high = (low, middle) if result.status == Status.FEASIBLE else (middle, high)
    return at(high if feasible else low)


def _chain(rng: Generator, size: int, visits: Counts, planted: bool = True) -> Instance:
    """Push a tight IN3DM core, with distinct a in [1, 2n] and distinct targets, down the hardness chain."""
    if visits is not None and not np.array_equal(visits, 2):
        raise InputError("the family chain has 2 visits a task")
    whole_number(size, "the number of items in the core", most=MAX_CHAIN_ITEMS)
    a: set[int] = set()
    t: set[int] = set()
    for b in (rng.permutation(size) + 1).tolist():
        while (value := int(rng.integers(1, 2 * size + 1))) in a or value + b in t:
            pass
        a.add(value)
        t.add(value + b)
    if not planted:
        t = _perturb(rng, sorted(t))
    core = IN3DM(sorted(a), sorted(t))
    deadlines = in3dm_to_positions(core).then(positions_to_visits).target.instance.deadlines
    return Instance(rng.permutation(deadlines), 2)


def _perturb(rng: Generator, targets: list[int]) -> set[int]:
    """Move pairs of targets a step in opposite ways, keeping their sum, their range and their number."""
    least, most, taken = targets[0], targets[-1], set(targets)
    for i, j in rng.integers(len(targets), size=(4 * len(targets), 2)).tolist():
        up, down = targets[i] + 1, targets[j] - 1
        if i != j and up != down and up <= most and down >= least and not taken & {up, down}:
            taken ^= {targets[i], targets[j], up, down}
            targets[i], targets[j] = up, down
    return taken


_FAMILIES: dict[str, Callable[..., Instance]] = {
    "planted": _planted,
    "density": _density,
    "boundary": _boundary,
    "chain": _chain,
    "table": _table,
    "tree": _tree,
    "link": _link,
    "level": _level,
}
FAMILIES = tuple(_FAMILIES)
