"""Write api.md from the docstrings, and the tables of methods.md from those in the source.

Run `python docs/generate.py` after changing either. The tests fail while a page is out of date.
"""

import inspect
import re
from collections.abc import Iterable
from dataclasses import fields
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

from kvisits.engine.methods import PROVES, Method, MethodTable
from kvisits.model import Result
from kvisits.periodic.methods import RIVALS
from kvisits.questions.solve import METHOD_TABLES
from kvisits.search.cyclic import covering

FOLDER = Path(__file__).parent
MODULES = ("kvisits", *(f"kvisits.{name}" for name in ("timed", "io", "density", "reductions", "generate")))
TABLES = (*METHOD_TABLES, RIVALS, covering.TABLE)
FIRST = ("solve", "plan", "stagger", "balance", "cover", "explain", "verify", "Instance", "Result")
HELPERS = {  # members that serve the package itself, and are not offered
    *("unit_durations", "spaced", "own_periods", "of_visits", "of_offsets", "in_seconds", "come_from"),
    *("system", "times", "ranges", "anchored", "grid", "capacity", "place", "parts", "kept"),
    *("check_windows", "counts", "triples", "read_solution", "fault"),
    *("columns", "features", "times", "on_can", "checked"),
}
OPENING = """# Python API

This page lists the public names, from their docstrings. `help(kvisits.plan)` and the like give the rest, and
[In a notebook](../guides/notebook.md) has examples. What is neither here nor in
[the map of the paper](../theory/paper.md) is internal."""


def api_page() -> str:
    """Each public name once, under the first module that offers it."""
    blocks, seen = [OPENING], list[Any]()
    for name in MODULES:
        module = import_module(name)
        offered = {own: getattr(module, own) for own in module.__all__}
        fresh = {own: value for own, value in offered.items() if not any(value is other for other in seen)}
        seen += fresh.values()
        blocks += [f"## {name}", "\n".join(_entry(*item) for item in sorted(fresh.items(), key=_rank))]
        if others := [own for own in offered if own not in fresh]:
            blocks.append(f"It also offers {_listed(others)}, as above.")
    return "\n\n".join(blocks) + "\n"


def _rank(item: tuple[str, Any]) -> tuple[bool, int]:
    """Functions come before classes, and those that most users need before the rest."""
    name, value = item
    return not inspect.isroutine(value), FIRST.index(name) if name in FIRST else len(FIRST)


def _entry(name: str, value: Any) -> str:
    """The first line of the docstring, a class's members, and the call."""
    if not callable(value):
        return f"- **{name}**: {_listed(value)}."
    summary, members = (inspect.getdoc(value) or "").partition("\n")[0], []
    if inspect.isclass(value) and issubclass(value, Enum):
        members = [own.name for own in value]
    elif inspect.isclass(value):
        members = [own for own, raw in vars(value).items() if _is_offered(own, raw)]
    plain = inspect.isclass(value) and issubclass(value, Enum | Exception)
    text = f"- **{name}**: {summary}" + f" Members: {_listed(members)}." * bool(members)
    return text if plain else f"{text}\n  <br>`{name}{_signature(value)}`"


def _is_offered(name: str, member: object) -> bool:
    return hasattr(member, "__get__") and name[0] != "_" and name not in HELPERS and bool(member.__doc__)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _signature(value: Any) -> str:
    """The parameters without their types. A subclass of a record shows only the fields that it adds."""
    parent = value.__mro__[1] if inspect.isclass(value) else None
    if parent is Result:
        added = [own.name for own in fields(value)][len(fields(parent)) :]
        return f"({', '.join(['the fields of Result', *added])})"
    signature = inspect.signature(value)
    plain = [
        own.replace(annotation=own.empty, default=own.default if _is_plain(own.default) else ...)
        for own in signature.parameters.values()
        if own.name != "self"
    ]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty)).replace(
        "Ellipsis", "..."
    )
    returned = signature.return_annotation
    named = (
        inspect.isroutine(value) and inspect.isclass(returned) and returned.__module__.startswith("kvisits")
    )
    return f"{text} -> {returned.__name__}" if named else text


def _is_plain(default: object) -> bool:
    return (
        default is inspect.Parameter.empty or default == () or isinstance(default, int | float | str | None)
    )


def methods_page() -> str:
    """The page as it stands, with a fresh table under each heading that is the title of one."""
    page = (FOLDER / "theory/methods.md").read_text(encoding="utf-8")
    for table in TABLES:
        head = ["| Method | `--method` | Proves | How |", "|---" * 4 + "|"]
        lines = "".join(f"{line}\n" for line in [*head, *(_row(table, row) for row in table.rows)])
        before, heading, rest = page.partition(f"## {table.title}\n")
        start, end = re.search(r"(^\|.*\n)+", rest, re.MULTILINE).span()
        page = before + heading + rest[:start] + lines + rest[end:]
    return page


def _row(table: MethodTable[Any], row: Method[Any]) -> str:
    lacks = ", ".join(sorted(frozenset().union(*(own.supports for own in table.rows)) - row.supports))
    how = f"{row.how[0].upper()}{row.how[1:]}."
    how += f" *Needs: {row.needs.text}.*" * bool(row.needs.text) + f" *Not for: {lacks}.*" * bool(lacks)
    return f"| {row.label}{'†' * (not row.auto)} | {_listed(row.names)} | {PROVES[row.says]} | {how} |"


PAGES = {"reference/api.md": api_page, "theory/methods.md": methods_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page(), encoding="utf-8")
