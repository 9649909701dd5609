"""Fences: a frequent task cuts time into windows, and long visits are too many for those.

A visit longer than half a window has one to itself, and of visits longer than a third only two fit. In
general, count each visit by the whole parts that it holds when a window is cut into slightly too long ones.
"""

import numpy as np

from kvisits.engine.counting import density
from kvisits.engine.portfolio import MICROSECOND, Strategy
from kvisits.periodic.exact_tasks import ExactTasks

MOST_FENCES = 20  # the shortest periods
MOST_PARTS = 12


def fences(tasks: ExactTasks) -> Strategy:
    """Try the longest visit of each short period as the fence. It only refutes."""
    periods = tasks.instance.periods[tasks.indices]
    _, firsts = np.unique(periods, return_index=True)
    for fence in firsts[:MOST_FENCES].tolist():
        period = int(periods[fence])
        window = period - int(tasks.durations[fence])
        for parts in range(2, MOST_PARTS + 1) if 0 < window < 2**62 else ():
            yield 20 * MICROSECOND + 20 * len(tasks)
            whole = tasks.durations * parts // (window + 1)
            whole[fence] = 0
            order = np.argsort(-whole / periods, kind="stable")
            enough = np.cumsum((whole / periods)[order]) * period > (parts - 1) * (1 + 1e-9)
            crowd = order[: enough.argmax() + 1]
            if enough[-1] and density(periods[crowd], whole[crowd]) * period > parts - 1:
                name = tasks.instance.label(int(tasks.indices[fence]))
                cause = (
                    f"{name} leaves windows of {window:,} slots, too few for the long visits of the others"
                )
                chosen = np.append(fence, crowd)
                cited = ExactTasks(tasks.instance, tasks.indices[chosen], periods[chosen], whole[chosen])
                return cited.refuted("fences", cause, {"kind": "fence", "parts": parts})
    return None
