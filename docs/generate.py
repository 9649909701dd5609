"""Write api.md from the docstrings, and the tables of methods.md from the routes' own.

Run `python docs/generate.py` after changing either. The tests fail while a page is out of date.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import fields
from enum import Enum
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

from kvisits.engine.methods import PROVES, Method, MethodTable, Pace
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND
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

This page is built from the docstrings. What is neither here nor in [the map of the paper](paper.md) is
internal. [Solving](solving.md) has an example, and the budgets that the solvers share.
"""


def api_page() -> str:
    """Each public name once, under the first module that offers it."""
    entries: dict[str, dict[str, Any]] = {}
    seen: list[Any] = []
    for name in MODULES:
        module = import_module(name)
        offered = {own: getattr(module, own) for own in module.__all__}
        fresh = {own: value for own, value in offered.items() if not any(value is other for other in seen)}
        entries[name] = dict(sorted(fresh.items(), key=_rank))
        seen += fresh.values()
    index = [
        f"| [`{name}`](#{name.replace('.', '')}) | {', '.join(f'`{own}`' for own in names)} |"
        for name, names in entries.items()
    ]
    blocks = [OPENING.strip(), "\n".join(["| Module | Has |", "|---|---|", *index])]
    for name, names in entries.items():
        module = import_module(name)
        blocks += [f"## {name}", str(module.__doc__).partition("\n\n")[0]]
        if others := [f"`{own}`" for own in module.__all__ if own not in names]:
            blocks.append(f"It also offers {', '.join(others)}, as above.")
        for own, value in names.items():
            blocks += [f"### {own}", *_entry(own, value)]
    return "\n\n".join(blocks) + "\n"


def _rank(item: tuple[str, Any]) -> tuple[bool, int]:
    """Functions come before classes, and those that most users need before the rest."""
    name, value = item
    return not inspect.isroutine(value), FIRST.index(name) if name in FIRST else len(FIRST)


def _entry(name: str, value: Any) -> Iterator[str]:
    if not callable(value):
        yield ", ".join(f"`{own}`" for own in value)
        return
    if inspect.isclass(value) and issubclass(value, Enum):
        yield ", ".join(f"`{name}.{own.name}`" for own in value)
    elif not (inspect.isclass(value) and issubclass(value, Exception)):
        call = textwrap.fill(
            name + _signature(value).replace(" -> ", "_->_"),
            100,
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        yield f"```text\n{call.replace('_->_', ' -> ')}\n```"
    yield _prose(value)
    members = vars(value).items() if inspect.isclass(value) and not issubclass(value, Enum) else ()
    offered = (
        own for own, raw in members if hasattr(raw, "__get__") and own[0] != "_" and own not in HELPERS
    )
    if rows := [_member(own, getattr(value, own)) for own in offered if getattr(value, own).__doc__]:
        yield "\n".join(rows)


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


def _prose(value: Any) -> str:
    """The docstring as Markdown, in which the entries under "Args:" and "Raises:" are lists."""
    text = inspect.getdoc(value) or ""
    text = re.sub(r"^    (\w+): ", r"- `\1`: ", text.replace("\n        ", " "), flags=re.MULTILINE)
    text = re.sub(
        r"^- (`\w+`): if ", r"Raises \1 if ", re.sub(r"(Args|Raises):\n", "", text), flags=re.MULTILINE
    )
    return re.sub(r"docs/(\w+\.md)", r"[\1](\1)", text)


def _member(name: str, value: Any) -> str:
    called = _signature(value) if inspect.isroutine(value) and not hasattr(value, "attrname") else ""
    return f"- `.{name}{called}`: {' '.join(str(value.__doc__).split())}"


def methods_page() -> str:
    """The page as it stands, with a fresh table under each heading that is the title of one."""
    page = (FOLDER / "methods.md").read_text(encoding="utf-8")
    for table in TABLES:
        head = ["| Method | `--method` | Needs | Says | In `auto` | How |", "|---" * 6 + "|"]
        lines = "".join(f"{line}\n" for line in [*head, *(_row(table, row) for row in table.rows)])
        before, heading, rest = page.partition(f"## {table.title}\n")
        start, end = re.search(r"(^\|.*\n)+", rest, re.MULTILINE).span()
        opening = re.sub(r"(?m)^Features: .*\n\n", "", rest[:start])
        features = f"Features: {', '.join(sorted(_supported(table)))}.\n\n"
        page = before + heading + opening + features + lines + rest[end:]
    return page


def _supported(table: MethodTable[Any]) -> frozenset[str]:
    return frozenset().union(*(row.supports for row in table.rows))


def _row(table: MethodTable[Any], row: Method[Any]) -> str:
    if not row.auto:
        paces = "not run"
    elif row.unraced:
        paces = "before the race"
    else:
        paces = "<br>".join(_pace(table, pace, len(row.auto) > 1) for pace in row.auto)
        paces = f"after the row above<br>{paces}" if row.follows else paces
    how = row.how[0].upper() + row.how[1:] + "." + (f" *Why:* {row.why}." if row.why else "")
    lacks = " or ".join(sorted(_supported(table) - row.supports))
    cells = (
        row.label,
        ", ".join(f"`{name}`" for name in row.names),
        ", ".join(filter(None, [lacks and f"no {lacks}", row.needs.text])),
        PROVES[row.says],
        paces,
        how,
    )
    return f"| {' | '.join(cells)} |"


def _pace(table: MethodTable[Any], pace: Pace, among_others: bool) -> str:
    condition = pace.when.text or "otherwise" * among_others
    text = f"{condition}: " * bool(condition) + f"share {pace.share:g}"
    if pace.delay:
        text += f" after {pace.delay / MILLISECOND:g} ms"
    if pace.per_task:
        text += f" + {pace.per_task / MICROSECOND:g} µs a task"
    if pace.memory and pace.memory != table.memory:
        text += f", {Fraction(pace.memory).limit_denominator(100)} of the memory"
    return text


PAGES = {"api.md": api_page, "methods.md": methods_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page(), encoding="utf-8")
