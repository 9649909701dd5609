"""`check` for frames on CAN at their offsets in use: whether each ends within its period."""

from typing import Any

from kvisits.asking import note_caveats
from kvisits.check.misses import shown_misses
from kvisits.check.systems import placement_faults
from kvisits.cli.display import fact_lines
from kvisits.cli.staggered import bus_load_text, caveat_facts, response_summary, table_lines
from kvisits.io.text import counted, printable
from kvisits.io.write.caveats import MOST_NAMED, name_text, time_text
from kvisits.model import Status
from kvisits.model.columns import EMPTY
from kvisits.model.queues import unproved
from kvisits.timed.delays import in_use
from kvisits.timed.loads import bus_load, overload
from kvisits.timed.staggering import no_responses
from kvisits.timed.tasks import Tasks
from kvisits.values import changed


def audit_responses(tasks: Tasks) -> tuple[bool | None, str, list[str], dict[str, Any]]:
    """Whether they hold, the message, the lines below it, and what the JSON adds."""
    result = changed(in_use(tasks), status=Status.FEASIBLE)
    instance, keys = result.instance, dict[str, Any](bus_load=bus_load(tasks, result.resources))
    if no := overload(tasks, instance):
        return False, no.reason, [], keys
    for task, fault in placement_faults(instance, result.offsets or ()) if instance.system else ():
        if instance.anchored[task]:
            return False, f"{instance.label(task)} {fault}", [], keys
    if not (responses := result.responses):
        return None, f"there are no responses, as {no_responses(tasks)}", [], keys
    late = unproved(result, responses)
    misses = shown_misses(result, late) if late else {}
    lines = [
        f"  {name_text(result, task)} can take {time_text(result, took)}, "
        f"and its period is {time_text(result, int(instance.periods[task]))}"
        for task, took in sorted(misses.items())[:MOST_NAMED]
    ]
    lacking = int((instance.times("offsets_in_use") == EMPTY).sum())
    earliest = "their earliest start" if instance.anchored.any() else "0"
    facts = caveat_facts(result, tasks) | {
        "offsets": "those of the file"
        + f", and {earliest} for {counted(lacking, 'frame')} without one" * bool(lacking),
        "bus load": bus_load_text(result, keys["bus_load"]),
        "frames": printable(tasks.sizing or ""),
    }
    note_caveats(result, tasks)
    keys |= {"rows": result.rows, "unproved": late, "misses": sorted(misses)}
    message = response_summary(result, responses)
    if misses:
        message = f"in a simulation, {len(misses):,} of {counted(len(instance), 'frame')} can be late"
    return (
        False if misses else None if late else True,
        message,
        [*lines, *fact_lines(facts), *table_lines(result)],
        keys,
    )
