"""What a method hands back to `solve`, before it is checked."""

from dataclasses import dataclass

from kvisits.model import Certificate, Status
from kvisits.values import Ints


@dataclass(frozen=True)
class Answer:
    """A verdict with its evidence.

    For tasks, `solution` lists the task of each visit in order. For Position Matching, it gives
    each deadline the index of its position.
    """

    status: Status
    method: str
    solution: Ints | None = None
    certificate: Certificate | None = None
    reason: str = ""
    error_probability: float | None = None


def yes(method: str, solution: Ints) -> Answer:
    """A solution that `method` found."""
    return Answer(Status.FEASIBLE, method, solution)


def no(method: str, reason: str, certificate: Certificate | None = None) -> Answer:
    """An exact refutation."""
    return Answer(Status.INFEASIBLE, method, certificate=certificate, reason=reason)


def unknown(method: str, reason: str) -> Answer:
    """No verdict."""
    return Answer(Status.UNKNOWN, method, reason=reason)
