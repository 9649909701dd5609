"""The lemma behind a density theorem, and what was found about it."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from kvisits.errors import InputError
from kvisits.model.results import Result, Status
from kvisits.model.schedule import Schedule
from kvisits.values import number_text, whole_number

MAX_THETA = 120


@dataclass(frozen=True)
class Lemma:
    """The claim that finitely many instances are feasible, from which folding gives a density theorem.

    `kind` is "packing" or "covering". docs/theory/density.md says which instances are meant.
    """

    kind: str
    density: Fraction
    theta: int
    least_deadline: int

    def __post_init__(self) -> None:
        if self.kind not in ("packing", "covering"):
            raise InputError(f"the lemma is {reprlib.repr(self.kind)}: it must be packing or covering")
        whole_number(self.theta, "theta", least=4, most=MAX_THETA)
        if whole_number(self.least_deadline, "the least deadline") > self.theta // 2:
            raise InputError(f"theta is {self.theta}: it must be at least twice the least deadline")
        low, high = (0, 1) if self.kind == "packing" else (1, 2)
        if not low < self.density <= high or self.density.denominator > 10**18:
            raise InputError(
                f"the density for {self.kind} must be above {low} and at most {high}, in 18 digits"
            )

    @property
    def bound(self) -> Fraction:
        """The density, with what folding can cost."""
        return self.density + Fraction(1 if self.kind == "packing" else -2, self.theta)

    @property
    def theorem(self) -> str:
        """What follows from the lemma by folding."""
        density, least = number_text(self.density), self.least_deadline
        if self.kind == "covering":
            return f"all periods of at least {least}, with a density of at least {density}, have a covering"
        return f"all deadlines of at least {least}, with a density of at most {density}, have a schedule"


@dataclass(frozen=True)
class Proof:
    """What `density.lemma` found. `status` is the verdict on all the lemma's instances together.

    If they are feasible, `schedules` has cycles that serve them all, each under its sorted periods. If not,
    `counterexample` is the result for one that is infeasible. Otherwise `reason` says why it is unproved.
    """

    lemma: Lemma
    status: Status
    schedules: Mapping[tuple[int, ...], Schedule]
    counterexample: Result | None = None
    undecided: tuple[tuple[int, ...], ...] = ()
    reason: str = ""

    @property
    def exact(self) -> bool:
        """Whether the lemma is settled, with no instance left undecided."""
        return not self.undecided and self.status != Status.UNKNOWN
