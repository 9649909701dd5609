"""Brute force for the paper's problems, from their definitions, and random small instances of each."""

import random
from functools import cache

from kvisits import Instance
from kvisits.reductions import EWPM, IN3DM, NMTS, SRNMTS, ExactMatching, PositionMatching, Visits, solve
from tests import brute

RULES = {
    "nmts": lambda a, b, t: a + b == t,
    "srnmts": lambda a, b, t: a + b == t,
    "in3dm": lambda a, b, t: a + b >= t,
    "position-matching": lambda d, a, t: 1 <= a <= d and d + a >= t,
}


def discretized(deadlines):
    positions = sorted(deadlines)
    for i in reversed(range(len(positions) - 1)):
        positions[i] = min(positions[i], positions[i + 1] - 1)
    return positions


def lists(data):
    if "targets" in data:
        return data["deadlines"], discretized(data["deadlines"]), data["targets"]
    return data["a"], data.get("b", range(1, len(data["a"]) + 1)), data["t"]


def splits(first, second, targets, rule):
    """Whether the three lists split into triples that obey the rule."""

    @cache
    def rest(first, second, targets):
        return not targets or any(
            rule(a, b, targets[-1])
            and rest(first[:i] + first[i + 1 :], second[:j] + second[j + 1 :], targets[:-1])
            for i, a in enumerate(first)
            for j, b in enumerate(second)
        )

    return rest(*(tuple(sorted(values)) for values in (first, second, targets)))


def weighted(data):
    if "red" in data:
        red = set(data["red"])
        return [int(edge in red) for edge in range(len(data["edges"]))], data["k"]
    return data["weights"], data["target"]


def totals(vertices, edges, weights):
    """The weights of all perfect matchings."""

    @cache
    def rest(free):
        first = min(free, default=None)
        options = (({u, v}, w) for (u, v), w in zip(edges, weights, strict=True) if first in (u, v))
        return (
            {w + more for ends, w in options if ends <= free for more in rest(free - ends)} if free else {0}
        )

    return rest(frozenset(range(vertices)))


def feasible(problem):
    data = problem.to_json()
    if "parts" in data:
        return all(map(feasible, problem.parts))
    if "visits" in data:
        return brute.finite(data["deadlines"], data["visits"])
    if "edges" in data:
        weights, target = weighted(data)
        return target in totals(data["vertices"], data["edges"], weights)
    return splits(*lists(data), RULES[data["problem"]])


def valid(problem, solution):
    data = problem.to_json()
    if "parts" in data:
        return all(valid(part, own) for part, own in zip(problem.parts, solution, strict=True))
    solution = solution.tolist()
    if "visits" in data:
        return brute.valid(data["deadlines"], data["visits"], solution)
    if "edges" in data:
        weights, target = weighted(data)
        covered = sorted(vertex for edge in solution for vertex in data["edges"][edge])
        return covered == list(range(data["vertices"])) and sum(weights[edge] for edge in solution) == target
    columns = [sorted(column) for column in zip(*solution, strict=True)]
    rule = RULES[data["problem"]]
    return columns == [sorted(values) for values in lists(data)] and all(rule(*row) for row in solution)


def near_sums(rng, first, second, distinct):
    """The sums of a random pairing, often disturbed, and mostly with their total kept."""
    targets = [a + b for a, b in zip(first, rng.sample(list(second), len(first)), strict=True)]
    for _ in range(rng.randint(0, 2)):
        targets[rng.randrange(len(targets))] += 1
        targets[rng.randrange(len(targets))] -= rng.choice([1, 1, 1, 1, 0, 2])
    repeats = distinct and len(set(targets)) < len(targets)
    return near_sums(rng, first, second, distinct) if repeats or min(targets) < 1 else targets


def nmts(rng):
    size = rng.randint(1, 4)
    a, b = rng.sample(range(1, 8), size), rng.sample(range(1, 7), size)
    return NMTS(a, b, near_sums(rng, a, b, distinct=True))


def nmts_with_repeats(rng):
    size = rng.randint(2, 5)
    a, b = rng.choices(range(1, 5), k=size), rng.choices(range(1, 4), k=size)
    return NMTS(a, b, near_sums(rng, a, b, distinct=False))


def srnmts(rng):
    a = rng.sample(range(1, 11), rng.randint(1, 5))
    return SRNMTS(a, near_sums(rng, a, range(1, len(a) + 1), distinct=True))


def in3dm(rng):
    size, repeats = rng.randint(1, 5), rng.random() < 0.4
    a = rng.choices(range(3, 7), k=size) if repeats else rng.sample(range(1, 14), size)
    t = near_sums(rng, a, range(1, size + 1), distinct=not repeats)
    return IN3DM(a, [1, *t[1:]] if rng.random() < 0.2 else t)


def positions(rng):
    size = rng.randint(1, 6)
    deadlines = rng.choices(rng.sample(range(1, 14), rng.randint(1, 4)), k=size)
    sums = sorted(d + a for d, a in zip(sorted(deadlines), discretized(deadlines), strict=True))
    targets = {max(1, value + rng.choice([-20, -3, -1, 0, 0, 0, 1, 1])) for value in sums}
    while len(targets) < size:
        targets.add(rng.randint(1, 14))
    return PositionMatching(deadlines, sorted(targets))


def visits(rng):
    size = rng.randint(1, 6)
    counts = 2 if rng.random() < 0.5 else rng.choices([1, 2], k=size)
    values = rng.sample([*range(1, size + 4), 2 * size + 1], 3)
    return Visits(Instance(rng.choices(values, k=size), counts))


def edges(rng):
    half, bipartite = rng.randint(1, 4), rng.random() < 0.6
    vertices = 2 * half + (rng.random() < 0.05)
    pairs = [(u, v) for u in range(vertices) for v in range(u) if not bipartite or (u + v) % 2]
    return vertices, [
        pair[:: rng.choice([1, -1])] for pair in rng.choices(pairs, k=rng.randint(half, 5 * half))
    ]


def ewpm(rng):
    vertices, pairs = edges(rng)
    weights = rng.choices(range(rng.choice([0, -2]), 5), k=len(pairs))
    target = rng.choice([0, *totals(vertices, pairs, weights)]) + rng.choice([0, 0, 1])
    return EWPM(pairs, weights, target, vertices)


def exact(rng):
    vertices, pairs = edges(rng)
    pairs = sorted({(min(pair), max(pair)) for pair in pairs})
    red = [edge for edge in range(len(pairs)) if rng.random() < 0.5]
    return ExactMatching(pairs, red, rng.randint(0, vertices // 2), vertices)


@cache
def sample(family, count):
    """Seeded instances with their verdicts, among which both verdicts are common."""
    rng = random.Random(family.__name__)
    problems = [family(rng) for _ in range(count)]
    verdicts = [feasible(problem) for problem in problems]
    assert count / 10 < sum(verdicts) < count * 9 / 10
    return list(zip(problems, verdicts, strict=True))


def preserved(reduction, expected, by_brute_force=False, method="auto"):
    """Assert that the target has the source's verdict and that its solution lifts; return the target."""
    outcome = solve(reduction.target, method=method, workers=1)
    assert outcome.status == ("feasible" if expected else "infeasible"), reduction.source.to_json()
    assert not by_brute_force or feasible(reduction.target) == expected
    if expected:
        assert valid(reduction.target, outcome.solution)
        assert valid(reduction.source, reduction.lift(outcome.solution))
    return reduction.target
