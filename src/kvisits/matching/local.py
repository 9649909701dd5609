"""Local search for Position Matching. It finds solutions and never refutes."""

from itertools import count

from kvisits._native import Outcome, SwapSearch, TripleSearch
from kvisits.answer import yes
from kvisits.budget import Budget
from kvisits.matching.problem import Matching
from kvisits.portfolio import MILLISECOND, Strategy, cool, drive

TEMPERATURES = (0.1, 0.5, 0.35, 0.25, 0.15)  # the first is a plain descent, which mostly suffices


def swaps(core: Matching, budget: Budget) -> Strategy:
    """Anneal over swaps of two deadlines, cooling more slowly each time round."""
    if core.targets[-1] > core.deadlines[-1] + core.positions[-1]:
        return None
    search = SwapSearch(core.deadlines, core.positions, core.targets, budget.seed)
    work = 2000.0 * len(core)
    temperatures = [
        heat * min(1, (50 / len(core)) ** 0.25) for heat in TEMPERATURES
    ]  # large cores melt sooner
    while (yield from cool(search.run, temperatures, work)) != Outcome.FOUND:
        work *= 2
    return yes("swaps", search.solution())


def triples(core: Matching, budget: Budget) -> Strategy:
    """Place and evict whole triples, restarting now and then. This suits cores with little to spare."""
    for attempt in count():
        search = TripleSearch(core.deadlines, core.positions, core.targets, budget.seed + attempt)
        if (yield from drive(search.run, 20 * MILLISECOND * 1.5**attempt)) == Outcome.FOUND:
            return yes("triples", search.solution())
    return None
