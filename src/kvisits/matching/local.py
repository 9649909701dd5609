"""Local search for Position Matching. It finds solutions and never refutes.

Swaps work on a core that is halved again and again, by taking two neighbours as one. Each level starts from
the assignment of the level above, and seeks a margin at every target. The margin doubles with the level and
outlasts the rounding, so a large core needs only a few narrow swaps for each task.
"""

from itertools import count

import numpy as np

from kvisits._native import Outcome, SwapOptions, SwapSearch, TripleSearch
from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MILLISECOND, Strategy, Work, drive
from kvisits.matching.halving import doubled, halved
from kvisits.matching.problem import Matching

COARSEST = 64  # a core is halved until it has at most so many deadlines
FIRST_EFFORT = 200  # work for each deadline of the core, at each stage of the first attempt
WIDEST = 128  # the furthest that a swap moves a sum; halving does the moves that are wider
MARGIN = 4  # the room sought at each sum. It outlasts the rounding in one doubling.
COLD = 0.1
STAGES = ((MARGIN, COLD), (1, 0.3), (0, 0.35), (0, 0.25), (0, 0.15))  # margins and temperatures


def swaps(core: Matching, budget: Budget) -> Strategy:
    """Swap deadlines, first in large blocks and then in ever smaller ones, for longer each time round."""
    if core.targets[-1] > core.deadlines[-1] + core.positions[-1]:
        return None
    for attempt in count():
        work, seed = FIRST_EFFORT * len(core) * 2.0**attempt, budget.seed + attempt
        search = yield from _started(core, work, seed)
        for margin, temperature in STAGES:
            if (yield from _swap(search, work, SwapOptions(temperature, margin, WIDEST, False))):
                return yes("swaps", search.solution())
    return None


def _started(core: Matching, work: float, seed: int) -> Work[SwapSearch]:
    """A search that starts from the roomiest assignment found for the halved core."""
    start = np.arange(len(core))
    if len(core) > COARSEST:
        work /= 2**0.5
        coarse = yield from _started(halved(core), work, seed)
        yield from _swap(coarse, work, SwapOptions(COLD, MARGIN, WIDEST, True))
        start = doubled(coarse.solution(), len(core))
    return SwapSearch(core.deadlines, core.positions, core.targets, start, seed)


def _swap(search: SwapSearch, work: float, options: SwapOptions) -> Work[bool]:
    """Whether so much work meets every target."""
    return (yield from drive(lambda part: search.run(part, options), work)) == Outcome.FOUND


def triples(core: Matching, budget: Budget) -> Strategy:
    """Place and evict whole triples, restarting now and then. This suits cores with little to spare."""
    for attempt in count():
        search = TripleSearch(core.deadlines, core.positions, core.targets, budget.seed + attempt)
        if (yield from drive(search.run, 20 * MILLISECOND * 1.5**attempt)) == Outcome.FOUND:
            return yes("triples", search.solution())
    return None
