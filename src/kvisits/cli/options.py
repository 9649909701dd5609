"""The options that commands share, in groups. A command takes a whole group as one parameter."""

import inspect
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import Annotated, Any, TypeAlias, get_origin

from typer import Option

from kvisits.cli.given import Given
from kvisits.cli.help import Section
from kvisits.cli.output import Output, formats_help, path_option
from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from kvisits.io.write.exports import check_output

Command: TypeAlias = Callable[..., int]

MaxLength = Annotated[int | None, Option(metavar="N", help="Accept only a cycle of at most N slots.")]
Certify = Annotated[
    bool,
    Option("--certify", help="Find a certificate of infeasibility or of a shortest cycle, however large."),
]
Workers = Annotated[int | None, Option(metavar="N", help="How many cores to use; all by default.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
EachTimeLimit = Annotated[
    float, Option(metavar="SECONDS", help="Leave an instance undecided after this long.")
]
BestSoFar = Annotated[float, Option(metavar="SECONDS", help="Return the best so far after this long.")]


@dataclass(frozen=True)
class Limits:
    """What one run may spend. The fields are keyword arguments of `solve` and its like."""

    time_limit: Annotated[float, Option(metavar="SECONDS", help="Answer unknown after this long.")] = (
        DEFAULT_TIME_LIMIT
    )
    memory_limit: Annotated[float, Option(metavar="MIB", help="What the searches may allocate.")] = (
        DEFAULT_MEMORY_LIMIT
    )
    seed: Annotated[
        int, Option(metavar="N", help="With one worker, the same seed gives the same answer.")
    ] = 0
    workers: Workers = None


@dataclass(frozen=True)
class Job:
    """Where a search over many instances runs. The fields are keyword arguments of `pareto` and its like."""

    time_limit: EachTimeLimit = DEFAULT_TIME_LIMIT
    workers: Workers = None
    scheduler: Scheduler = None


def options(
    saves: Collection[str] = (), sections: Iterable[Section] = (), **changed: Any
) -> Callable[[Command], Command]:
    """Give a command the fields of each group among its parameters: Given, Limits, Job and Output.

    `saves` are the extensions that --output may have, which are checked before the command runs.
    `sections` follow the options in --help. `changed` has another annotation for a field, or None to leave
    it out.
    """
    if saves:
        changed = {"path": path_option(formats_help(saves))} | changed

    def fields(group: Any) -> list[inspect.Parameter]:
        return [
            field.replace(annotation=annotation)
            for name, field in inspect.signature(group).parameters.items()
            if get_origin(annotation := changed.get(name, field.annotation)) is Annotated
        ]

    def decorate(command: Command) -> Command:
        parameters = inspect.signature(command).parameters
        groups = {
            name: fields(own.annotation) for name, own in parameters.items() if is_dataclass(own.annotation)
        }

        @wraps(command)
        def run(**values: Any) -> int:
            for name, group in groups.items():
                values[name] = parameters[name].annotation(
                    **{own.name: values.pop(own.name) for own in group}
                )
            _check(values.get("given"), values.get("output"), saves)
            return command(**values)

        flat = [own for name, parameter in parameters.items() for own in groups.get(name, [parameter])]
        run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [own.replace(kind=own.KEYWORD_ONLY) for own in flat]
        )
        run.__annotations__ = {own.name: own.annotation for own in flat}
        vars(run)["sections"] = sections
        return run

    return decorate


def _check(given: Given | None, output: Output | None, saves: Collection[str]) -> None:
    if given is not None:
        given.check()
    if saves and output is not None and output.path is not None:
        check_output(output.path, saves, given.files if given else ())
