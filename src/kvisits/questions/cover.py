"""Pinwheel covering: fill every slot, with no task returning sooner than its period."""

from typing import Any

from kvisits.engine.budget import Budget
from kvisits.model import Covering, Instance, Schedule, Status
from kvisits.model.columns import allow_only
from kvisits.questions.solve import passed, within_budget
from kvisits.search.cyclic import covering


def cover(instance: Instance, certify: bool = True, **limits: Any) -> Covering:
    """A cycle that fills every slot, with the deadlines as periods, or a proof that there is none."""
    budget = Budget.start(certify=certify, **limits)
    allow_only(instance.columns, "covering")

    def run() -> Covering:
        answer = covering.decide(instance.deadlines, budget)
        schedule = None if answer.solution is None else Schedule(answer.solution)
        result = Covering(instance, answer.status, answer.method, schedule, answer.certificate, answer.reason)
        return passed(result, budget)

    return within_budget(run, Covering(instance, Status.UNKNOWN, "auto"), budget, idles=False)
