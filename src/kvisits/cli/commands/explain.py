"""`kvisits explain`."""

from collections.abc import Iterator, Mapping, Sequence

from kvisits.api import explain
from kvisits.cli.display import MOST_TASKS, aligned, fact_lines, facts, result_lines
from kvisits.cli.given import Given, Resources
from kvisits.cli.options import Limits, options
from kvisits.cli.output import EXIT_CODES, Output
from kvisits.cli.progress import progress
from kvisits.io.text import NAME_WIDTH, printable
from kvisits.io.write.exports import ONLY_JSON
from kvisits.model import Instance, Status
from kvisits.model.gaps import deadline_text, min_gap_text, span_text
from kvisits.questions.explain import Explanation, Least

UNPROVED = " (not proved minimal)"


@options(ONLY_JSON, resources=Resources, keep=None)
def command(
    given: Given,
    limits: Limits,
    output: Output,
) -> int:
    """Say what to change: conflicts and repairs, or the margin of each deadline.

    All questions share the time limit; whatever is not proved minimal by then is marked.

    \b
    kvisits explain 3 4 5 20 22 35
    kvisits explain tasks.csv --slot 5ms
    """
    given.refuse_fewest()
    tasks = given.tasks(given.first())
    with progress() as report:
        found = explain(tasks, slot=given.longest, progress=report, **vars(limits))
    output.deliver(found, _lines(found, chosen=tasks.slot is None and not given.longest and not tasks.sizing))
    return EXIT_CODES[found.result.status]


def _lines(found: Explanation, chosen: bool) -> Iterator[str]:
    instance = found.result.instance
    if found.result.status == Status.UNKNOWN:
        yield f"unknown: {found.result.reason}"
    elif found.extra_task is not None:
        yield "feasible: any one deadline could be lowered this far, if the others stay.\n"
        yield from _table(instance, found.tightest, "could be")
        extra = found.extra_task
        if extra.deadline is not None:
            yield f"\nOne more task fits with a deadline of {_cell(instance, extra)}."
        else:
            yield (
                "\nNo further task fits, whatever its deadline."
                if extra.proved
                else "\nWhether one more task fits is undecided."
            )
    else:
        yield from _conflict_lines(found)
    timing = instance.timing
    if timing and (chosen or timing.slot_bound is not None or (timing.sizing and not found.stretch_result)):
        yield ""
        shown = facts(found.result, chosen)
        yield from fact_lines({key: shown[key] for key in ("slot", "frames")})


def _conflict_lines(found: Explanation) -> Iterator[str]:
    instance, size = found.result.instance, len(found.conflict)
    assert found.conflict_result is not None
    yield f"infeasible: {_conflict_text(instance, found.conflict)}."
    yield f"Reason: {printable(found.conflict_result.reason)}."
    if size > 1:
        yield (
            "Without any one of them this conflict goes, but others may remain."
            if found.conflict_minimal
            else "This set is not proved minimal."
        )
    if instance.anchored[list(found.conflict)].any():
        yield "A task with a fixed offset, a range or a chain keeps its period: try loosening one of those."
    yield "\nRaising one deadline, while the others stay:\n"
    yield from _table(instance, found.repairs, "would need")
    if found.stretch is None or found.stretch_result is None:
        yield "\nNo stretch of all deadlines was found to repair it."
        return
    mark = "" if found.stretch_minimal else UNPROVED
    in_slots = " in slots" if instance.timing else ""
    factor = f"{found.stretch} = {float(found.stretch):.4f}{mark}"
    yield f"\nStretching all deadlines{in_slots} by {factor}, rounded down, repairs it:\n"
    yield from result_lines(found.stretch_result)


def _conflict_text(instance: Instance, conflict: Sequence[int]) -> str:
    if len(conflict) == 1:
        return f"{printable(instance.label(conflict[0]), NAME_WIDTH)} cannot be scheduled, even by itself"
    if len(conflict) == len(instance):
        return f"the {len(instance):,} tasks cannot be scheduled together"
    some = f"{len(conflict):,} of the {len(instance):,} tasks"
    return f"{some} cannot be scheduled together, even without the others"


def _table(instance: Instance, deadlines: Mapping[int, Least], heading: str) -> Iterator[str]:
    rows = [
        [
            printable(instance.names[task], NAME_WIDTH) if instance.names else str(task),
            *([] if instance.min_gaps is None else [min_gap_text(instance, task)]),
            deadline_text(instance, task),
            _cell(instance, deadlines[task], task),
        ]
        for task in list(deadlines)[:MOST_TASKS]
    ]
    yield from aligned([["task", *["min gap"] * (instance.min_gaps is not None), "deadline", heading], *rows])
    if len(deadlines) > MOST_TASKS:
        yield f"These are the first {MOST_TASKS}; --json lists {len(deadlines):,}."


def _cell(instance: Instance, least: Least, task: int | None = None) -> str:
    if least.deadline is None:
        return "none is enough" if least.proved else "undecided"
    return span_text(instance, least.deadline, task) + ("" if least.proved else UNPROVED)
