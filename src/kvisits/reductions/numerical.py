"""The numerical matching problems. A solution is a row of three values for each item."""

from abc import abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError
from kvisits.matching.problem import Matching, discretize
from kvisits.model import Numbers
from kvisits.reductions.base import MAX_NUMBER, Problem, count, within_limit
from kvisits.reductions.rows import whole_rows
from kvisits.values import Ints, whole_number, whole_numbers


def multiplicity(values: Ints) -> int:
    """The most copies of any one value."""
    return int(np.unique(values, return_counts=True)[1].max())


def total(values: Ints) -> int:
    """The sum, which may exceed 64 bits."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Numerical(Problem):
    """Three sorted lists of equal length, to be split into triples that each obey a rule."""

    solution_key = "triples"
    unit = "item"
    labels = ("a", "b", "t")
    rule = "a + b = t"

    def _keep(self, distinct: tuple[str, ...] = (), least: int = 1, **lists: Numbers) -> None:
        for key, given in lists.items():
            values = np.sort(whole_numbers(given, f"'{key}' value", least, MAX_NUMBER))
            values.flags.writeable = False
            vars(self)[key] = values
            within_limit(len(values), f"'{key}' has {{}} values")
            if not len(values):
                raise InputError(f"'{key}' is empty: {self.name} needs at least one item")
            if len(values) != len(self):
                raise InputError(
                    f"'{key}' has {count(len(values), 'value')} and '{next(iter(lists))}' has {len(self):,}: "
                    "the lists must be equally long"
                )
            if key in distinct and len(repeats := values[1:][values[1:] == values[:-1]]):
                raise InputError(f"'{key}' repeats {repeats[0]}: in {self.name} its values must be distinct")

    def _given(self) -> dict[str, Ints]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    @abstractmethod
    def lists(self) -> tuple[Ints, Ints, Ints]:
        """The three lists, in the order of a triple."""

    def obeys(self, first: Ints, second: Ints, target: Ints) -> NDArray[np.bool_]:
        """Which triples obey the rule."""
        return np.asarray(first + second == target)

    @property
    def balanced(self) -> bool:
        """Whether the first two lists sum to the third, so that no triple has anything to spare."""
        first, second, targets = map(total, self.lists)
        return first + second == targets

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def describe(self) -> str:
        given = self._given().values()
        largest, copies = max(values[-1] for values in given), max(map(multiplicity, given))
        return f"{count(len(self), 'item')}, values up to {largest:,}, multiplicity {copies:,}"

    def to_json(self) -> dict[str, Any]:
        return {"problem": self.name} | {key: values.tolist() for key, values in self._given().items()}

    def read_solution(self, solution: object) -> Ints:
        return whole_rows(solution, "triple", 3)

    def fault(self, solution: Ints) -> str | None:
        if len(solution) != len(self):
            return f"there are {count(len(solution), 'triple')} for {count(len(self), 'item')}"
        for label, values, column in zip(self.labels, self.lists, solution.T, strict=True):
            used = np.sort(column)
            if len(differ := np.flatnonzero(used != values)):
                value = min(used[differ[0]], values[differ[0]])
                uses, copies = int((used == value).sum()), int((values == value).sum())
                return f"{label} = {value} is in {count(uses, 'triple')}, and the instance has {copies} of it"
        if len(broken := np.flatnonzero(~self.obeys(*solution.T))):
            return f"triple {broken[0]} is {solution[broken[0]].tolist()}, which breaks {self.rule}"
        return None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class NMTS(Numerical):
    """Numerical Matching with Target Sums: split three multisets into triples with a + b = t."""

    name = "nmts"
    a: Ints
    b: Ints
    t: Ints

    def __init__(self, a: Numbers, b: Numbers, t: Numbers) -> None:
        self._keep(a=a, b=b, t=t)

    @property
    def lists(self) -> tuple[Ints, Ints, Ints]:
        return self.a, self.b, self.t


@dataclass(frozen=True, init=False, eq=False, repr=False)
class _Restricted(Numerical):
    """The second list is 1, ..., n and is not part of the input."""

    a: Ints
    t: Ints

    @property
    def lists(self) -> tuple[Ints, Ints, Ints]:
        return self.a, np.arange(1, len(self) + 1), self.t


class SRNMTS(_Restricted):
    """Semi-Restricted NMTS: a + b = t, where b runs over 1, ..., n, and neither a nor t repeats."""

    name = "srnmts"

    def __init__(self, a: Numbers, t: Numbers) -> None:
        self._keep(distinct=("a", "t"), a=a, t=t)


class IN3DM(_Restricted):
    """Inequality Numerical 3-Dimensional Matching: a + b >= t, where b runs over 1, ..., n."""

    name = "in3dm"
    rule = "a + b >= t"

    def __init__(self, a: Numbers, t: Numbers) -> None:
        self._keep(a=a, t=t)

    def obeys(self, first: Ints, second: Ints, target: Ints) -> NDArray[np.bool_]:
        return first + second >= target


@dataclass(frozen=True, init=False, eq=False, repr=False)
class RN3DM(Numerical):
    """Restricted Numerical 3-Dimensional Matching: u + λ + μ = e, where λ and μ each run over 1, ..., n."""

    name = "rn3dm"
    labels = ("u", "lambda", "mu")
    rule = "u + lambda + mu = e"
    u: Ints
    e: int

    def __init__(self, u: Numbers, e: int) -> None:
        self._keep(least=0, u=u)
        vars(self)["e"] = whole_number(e, "'e'", most=MAX_NUMBER)

    def _given(self) -> dict[str, Ints]:
        return {"u": self.u}

    @property
    def lists(self) -> tuple[Ints, Ints, Ints]:
        return self.u, np.arange(1, len(self) + 1), np.arange(1, len(self) + 1)

    def obeys(self, first: Ints, second: Ints, target: Ints) -> NDArray[np.bool_]:
        return np.asarray(first + second + target == self.e)

    @property
    def balanced(self) -> bool:
        return sum(map(total, self.lists)) == len(self) * self.e

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"e": self.e}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PositionMatching(Numerical):
    """Give each deadline d a position a <= d of the discretized sequence and a target t <= d + a.

    Targets are distinct. Positions are slots, so a sequence that reaches 0 makes the instance infeasible.
    """

    name = "position-matching"
    labels = ("deadline", "position", "target")
    rule = "1 <= position <= deadline and target <= deadline + position"
    deadlines: Ints
    targets: Ints

    def __init__(self, deadlines: Numbers, targets: Numbers) -> None:
        self._keep(distinct=("targets",), deadlines=deadlines, targets=targets)

    @property
    def lists(self) -> tuple[Ints, Ints, Ints]:
        return self.deadlines, discretize(self.deadlines), self.targets

    def obeys(self, first: Ints, second: Ints, target: Ints) -> NDArray[np.bool_]:
        return (second >= 1) & (second <= first) & (first + second >= target)

    def triples(self, assignment: Ints) -> Ints:
        """The solution in which each deadline takes the position at its index in `assignment`."""
        return triples_of(Matching(*self.lists), assignment)


def triples_of(matching: Matching, assignment: Ints) -> Ints:
    """The rows (deadline, position, target) of an assignment."""
    targets = matching.targets[np.argsort(matching.takers(assignment))]
    return np.column_stack([matching.deadlines, matching.positions[assignment], targets])
