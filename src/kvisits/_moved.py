"""The released modules that have moved, which still import under their old names.

Like the package root, this file loads nothing: it is read before the command can handle Ctrl-C.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType

MOVED = {
    "kvisits.answer": "kvisits.engine.answer",
    "kvisits.budget": "kvisits.engine.budget",
    "kvisits.convert": "kvisits.search.convert",
    "kvisits.enumeration": "kvisits.search.finite.enumeration",
    "kvisits.load": "kvisits.engine.counting",
    "kvisits.portfolio": "kvisits.engine.portfolio",
    "kvisits.search.folding": "kvisits.search.cyclic.folding",
    "kvisits.search.tasks": "kvisits.search.sorted_tasks",
    "kvisits.timed.gaps": "kvisits.model.gaps",
    "kvisits.timed.units": "kvisits.model.units",
}
QUESTIONS = (
    "solve",
    "plan",
    "explain",
    "balance",
    "cover",
    "periodic.stagger",
)  # with their functions
MOVED |= {f"kvisits.{old}": f"kvisits.questions.{old.rpartition('.')[2]}" for old in QUESTIONS}
FOLDERS = ("matching", "periodic", "search.cyclic", "search.finite")
MOVED |= {f"kvisits.{folder}.route": f"kvisits.{folder}.methods" for folder in FOLDERS}
RENAMED = {"kvisits.search.tasks": {"Tasks": "SortedTasks"}}


class OldNames:
    """An import hook that fills a module under an old name with the contents of its new home."""

    def find_spec(self, name: str, *_: object) -> "ModuleSpec | None":
        if name not in MOVED:
            return None
        from importlib.machinery import ModuleSpec

        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: "ModuleSpec") -> None:
        """Python makes a plain module."""

    def exec_module(self, module: "ModuleType") -> None:
        from importlib import import_module

        home = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: value for name, value in home.items() if not name.startswith("__")})
        vars(module).update({old: home[new] for old, new in RENAMED.get(module.__name__, {}).items()})
        if module.__name__.partition(".")[2] in QUESTIONS:
            name = module.__name__.rpartition(".")[2]
            setattr(module, name, getattr(import_module("kvisits.api"), name))


def submodule(package: str, name: str) -> "ModuleType":
    """A package's attribute that is a module not yet imported, as in `kvisits.search.folding`."""
    from importlib import import_module
    from importlib.util import find_spec

    if name.isidentifier() and not name.startswith("__") and find_spec(f"{package}.{name}"):
        return import_module(f"{package}.{name}")
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


sys.meta_path.append(OldNames())
