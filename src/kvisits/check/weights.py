"""Weights: an integer solution to the dual of the Position Matching relaxation.

The certificate has the `start` of check/matching.py and three step functions `u`, `v` and `f`, each
{"starts": [...], "values": [...]} and 0 below its first start. `f` may not decrease, and u(d) + v(a) >= f(d +
a) must hold for each deadline d and position a <= d. The sum of u over the deadlines and v over the positions
must be below the sum of f over the targets.
"""

from bisect import bisect_right
from itertools import pairwise
from typing import Any

from kvisits.check.fields import CitedTasks, Rejected, demand, integers
from kvisits.check.matching import core
from kvisits.values import Poll


class StepFunction:
    """A function that takes values[i] from starts[i] up to the next start, and 0 below the first."""

    def __init__(self, certificate: dict[str, Any], key: str) -> None:
        given = certificate.get(key)
        if not isinstance(given, dict):
            raise Rejected(f"'{key}' must be an object with 'starts' and 'values'")
        self.starts, self.values = integers(given, "starts"), [0, *integers(given, "values")]
        demand(len(self.values) == len(self.starts) + 1, f"'{key}' needs one value for each start")
        demand(all(a < b for a, b in pairwise(self.starts)), f"the starts of '{key}' must increase")

    def __call__(self, x: int) -> int:
        return self.values[bisect_right(self.starts, x)]

    def pieces(self, points: list[int]) -> list[tuple[int, int, int]]:
        """The least point, greatest point and value of each step that holds some of the sorted `points`."""
        ends: dict[int, list[int]] = {}
        for point in points:
            ends.setdefault(bisect_right(self.starts, point), [point, point])[1] = point
        return [(least, greatest, self.values[step]) for step, (least, greatest) in ends.items()]


def check_weights(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """With f non-decreasing and u(d) + v(a) >= f(d + a) for d >= a, a matching has sum u + sum v >= sum f."""
    deadlines, positions, targets = core(tasks, certificate)
    u, v, f = (StepFunction(certificate, key) for key in "uvf")
    demand(all(a <= b for a, b in pairwise(f.values)), "f decreases")
    position_pieces = v.pieces(positions)
    for _, deadline, u_value in u.pieces(deadlines):
        poll()
        for least, greatest, v_value in position_pieces:
            position = min(greatest, deadline)
            if least <= deadline and u_value + v_value < f(deadline + position):
                raise Rejected(f"u + v is below f for deadline {deadline} at position {position}")
    supply, need = sum(map(u, deadlines)) + sum(map(v, positions)), sum(map(f, targets))
    demand(supply < need, "the deadlines and positions weigh as much as the targets")
    return "the deadlines and positions of a cluster weigh less than its targets need"
