"""What every problem of the paper offers: a size, a JSON form and a checker."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from kvisits.check import Report
from kvisits.errors import InputError

# Rows of three values, edge indices or a schedule, as the problem has it; for Parts, a list of those.
Solution: TypeAlias = Any

MAX_SIZE = 2_000_000  # items, tasks or edges
MAX_NUMBER = 10**18
MAX_PARTS = 10_000


class Problem(ABC):
    """A validated, immutable instance of a decision problem."""

    name: str  # its "problem" in JSON
    solution_key: str  # where a result in JSON keeps its solution
    unit: str  # what `len` counts

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def describe(self) -> str:
        """The instance's size in words."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The form that `from_json` and `kvisits solve` read."""

    @abstractmethod
    def read_solution(self, solution: object) -> Solution:
        """The solution as arrays. Raises InputError if it has the wrong form."""

    @abstractmethod
    def fault(self, solution: Solution) -> str | None:
        """The first way in which what `read_solution` gave breaks the problem's definition."""

    def check(self, solution: object) -> Report:
        """Check a solution against the problem's definition."""
        fault = self.fault(self.read_solution(solution))
        return Report(fault is None, fault or f"the solution of {self.name} is valid")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash((self.name, len(self)))

    def __repr__(self) -> str:
        return f"<{self.name}: {self.describe()}>"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Parts(Problem):
    """Independent instances of one problem, one for each cluster. It is feasible if all of them are."""

    parts: tuple[Problem, ...]

    def __init__(self, parts: Sequence[Problem]) -> None:
        if len({part.name for part in parts}) != 1 or any(isinstance(part, Parts) for part in parts):
            raise InputError("'parts' must list one or more plain instances of the same problem")
        first = parts[0]
        vars(self).update(
            parts=tuple(parts), name=first.name, solution_key=first.solution_key, unit=first.unit
        )

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def describe(self) -> str:
        largest = max(self.parts, key=len).describe()
        return f"{count(len(self.parts), 'part')}, {count(len(self), self.unit)}; the largest has {largest}"

    def to_json(self) -> dict[str, Any]:
        return {"problem": self.name, "parts": [part.to_json() for part in self.parts]}

    def read_solution(self, solution: object) -> Solution:
        if not isinstance(solution, list | tuple) or len(solution) != len(self.parts):
            raise InputError(f"expected a list of {len(self.parts)} solutions, one for each part")
        return [part.read_solution(own) for part, own in zip(self.parts, solution, strict=True)]

    def fault(self, solution: Solution) -> str | None:
        faults = (part.fault(own) for part, own in zip(self.parts, solution, strict=True))
        return next((f"part {index}: {fault}" for index, fault in enumerate(faults) if fault), None)


def count(number: int, noun: str) -> str:
    """A number with its noun, as in "1 edge" and "2,000 edges"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def within_limit(size: int, what: str, limit: int = MAX_SIZE) -> None:
    """Refuse a size before anything of that size is built; `what` has a {} for it."""
    if size > limit:
        shown = f"{size:,}" if size < 10**24 else "over 10^24"
        raise InputError(f"{what.format(shown)}: the limit is {limit:,}")
