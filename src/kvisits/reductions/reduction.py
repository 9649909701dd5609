"""The one shape of every reduction: a target instance, and a way to lift its solutions back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from kvisits.errors import InputError
from kvisits.reductions.base import Problem, Solution

T_co = TypeVar("T_co", bound=Problem, covariant=True)
U = TypeVar("U", bound=Problem)


class Reduction(Generic[T_co]):
    """`target` is feasible exactly when `source` is. `steps` lists the instances from one to the other."""

    def __init__(self, source: Problem, target: T_co, lift: Callable[[Solution], Solution]) -> None:
        self.source, self.target, self._lift = source, target, lift
        self.steps: tuple[Problem, ...] = (source,) if target is source else (source, target)

    def lift(self, solution: object) -> Solution:
        """Turn any solution of the target into a checked solution of the source."""
        given = self.target.read_solution(solution)
        if fault := self.target.fault(given):
            raise InputError(f"this is no solution of the {self.target.name} instance: {fault}")
        lifted = self._lift(given)
        if fault := self.source.fault(lifted):
            raise AssertionError(f"kvisits bug: the lifted {self.source.name} solution fails: {fault}")
        return lifted

    def then(self, step: Callable[[T_co], Reduction[U]]) -> Reduction[U]:
        """Compose with a map that starts from this one's target."""
        after = step(self.target)
        whole = Reduction(self.source, after.target, lambda solution: self._lift(after._lift(solution)))
        whole.steps = self.steps + after.steps[1:]
        return whole

    def __repr__(self) -> str:
        return " -> ".join(map(repr, self.steps))


def unchanged(problem: U) -> Reduction[U]:
    """The reduction of a problem to itself."""
    return Reduction(problem, problem, lambda solution: solution)


def trivial_no(source: Problem, target: U) -> Reduction[U]:
    """Map an instance that a proof assumes away to a fixed no-instance, which has no solution to lift."""
    return Reduction(source, target, lambda solution: solution)
