"""The exhaustive search: complete, and fixed-parameter tractable in the size of a cluster."""

from kvisits._native import BranchSearch, Outcome
from kvisits.engine.answer import no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import Strategy, drive
from kvisits.engine.proofs import step_limit, with_steps
from kvisits.matching.problem import Matching


def exhaustive(core: Matching, budget: Budget) -> Strategy:
    """Try the triples of the scarcest item in turn, pruning where the sums can no longer meet the targets."""
    search = BranchSearch(core.deadlines, core.positions, core.targets, step_limit(budget))
    at_once = search.run(1) == Outcome.EXHAUSTED
    if (yield from drive(search.run)) == Outcome.FOUND:
        return yes("exhaustive", search.solution())
    steps = search.steps()
    certificate = None
    if len(steps) or (at_once and budget.certify):
        certificate = yield from with_steps({"kind": "branches"}, steps)
    return no(
        "exhaustive", "no order of a cluster's first visits leaves room for its second visits", certificate
    )
