"""Pinwheel scheduling, finite and perpetual, with answers that can be checked.

>>> import kvisits
>>> result = kvisits.solve([2, 5, 6, 7, 8, 9, 10, 11], visits=3)
>>> result.status == "feasible" and len(result.schedule)
24
"""

from kvisits.check import verify
from kvisits.convert import cut_cycle, first_visits
from kvisits.enumeration import count_schedules, schedules
from kvisits.errors import InputError
from kvisits.explain import Explanation, explain
from kvisits.model import Instance, Result, Status
from kvisits.plan import plan
from kvisits.solve import solve
from kvisits.stagger import stagger

__version__ = "0.1.0"
__all__ = [
    "Explanation",
    "InputError",
    "Instance",
    "Result",
    "Status",
    "count_schedules",
    "cut_cycle",
    "explain",
    "first_visits",
    "plan",
    "schedules",
    "solve",
    "stagger",
    "verify",
]


def _draw(result: Result) -> str | None:
    from kvisits.io.write.timeline import notebook_svg

    return notebook_svg(result)


Result._draw = _draw
