"""Pinwheel scheduling, finite and perpetual, with answers that can be checked.

>>> import kvisits
>>> result = kvisits.solve([2, 5, 6, 7, 8, 9, 10, 11], visits=3)
>>> result.status == "feasible" and len(result.schedule)
24
"""

# This file loads nothing, not even `typing`: the command cannot handle Ctrl-C until it has run.
import sys

from kvisits._moved import submodule
from kvisits._notebook import PICTURE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType

    from kvisits.api import balance, cover, explain, plan, solve, stagger
    from kvisits.check import Report, verify
    from kvisits.errors import InputError
    from kvisits.model import Balanced, Covering, Instance, Result, Schedule, Staggered, Status, Timing
    from kvisits.questions.explain import Explanation, Least
    from kvisits.search.convert import cut_cycle, first_visits
    from kvisits.search.finite.enumeration import count_schedules, schedules
else:
    ModuleType = type(sys)

__version__ = "0.3.0"
__all__ = [
    "Balanced",
    "Covering",
    "Explanation",
    "InputError",
    "Instance",
    "Least",
    "Report",
    "Result",
    "Schedule",
    "Staggered",
    "Status",
    "Timing",
    "balance",
    "count_schedules",
    "cover",
    "cut_cycle",
    "explain",
    "first_visits",
    "plan",
    "schedules",
    "solve",
    "stagger",
    "verify",
]


_HOMES = {
    "errors": ("InputError",),
    "model": ("Balanced", "Covering", "Instance", "Result", "Schedule", "Staggered", "Status", "Timing"),
    "check": ("Report", "verify"),
    "api": ("balance", "cover", "explain", "plan", "solve", "stagger"),
    "questions.explain": ("Explanation", "Least"),
    "search.convert": ("cut_cycle", "first_visits"),
    "search.finite.enumeration": ("count_schedules", "schedules"),
}


class _Package(ModuleType):
    """The package root, which loads the names in `__all__`, and its submodules, on first use."""

    def __getattr__(self, name: str) -> object:
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                setattr(self, name, getattr(import_module(f"kvisits.{home}"), name))
                return vars(self)[name]
        return submodule(__name__, name)

    def __setattr__(self, name: str, value: object) -> None:
        """Python sets each submodule here once it is loaded. `solve` and its like must stay functions."""
        if name in __all__ and isinstance(value, ModuleType) and value.__name__ == f"kvisits.{name}":
            value = getattr(value, name)
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})

    def __reduce__(self) -> tuple[object, ...]:
        """Dask and joblib pickle the modules that a function uses, and know only plain ones."""
        return __import__, ("kvisits",)


def _picture(result: object) -> "str | None":
    picture: str | None = submodule("kvisits.io.write", "pictures").notebook_svg(result)
    return picture


PICTURE["svg"] = _picture
sys.modules[__name__].__class__ = _Package
