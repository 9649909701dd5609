"""`kvisits check`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kvisits.check import Report
from kvisits.cli.audits import audit_json, audit_lines, of_schedule, of_trace
from kvisits.cli.given import Given, OneClock, Resources, Slot
from kvisits.cli.options import options
from kvisits.cli.output import Json
from kvisits.cli.progress import progress
from kvisits.cli.responses import audit_responses
from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.read import logged, schedules
from kvisits.io.read.evidence import check_batch, check_saved, is_batch, is_saved
from kvisits.io.read.flags import tasks_in
from kvisits.io.read.ldf import for_table, is_lin
from kvisits.io.read.logs import as_logged
from kvisits.io.text import printable
from kvisits.timed import Tasks

_VERDICTS = {True: ("valid", 0), False: ("invalid", 1), None: ("unproved", 3)}
_WITH_SHEETS = (".xlsx", ".xlsm", ".md")


@options(
    inputs=Annotated[
        list[str] | None,
        Argument(
            metavar="RESULT | TASKS",
            help="A file that a command saved; or, for an audit, tasks as solve takes them.",
            show_default=False,
        ),
    ],
    slot=Slot,
    keep=None,
    resources=Resources,
)
def command(
    given: Given,
    schedule: Annotated[
        str | None,
        Option(metavar="FILE", help="Audit this LDF or table: a row a slot, a visit, or a task's offset."),
    ] = None,
    cycle: Annotated[
        str | None, Option(metavar="TIME", help="When the table repeats, if its rows end sooner.")
    ] = None,
    shared: Annotated[
        bool, Option("--shared", help="Tasks may share a tick: audit their offsets, and give the peak.")
    ] = False,
    trace: Annotated[
        str | None,
        Option(metavar="LOG", help="Audit this log: ASC, BLF, TRC, candump, or a table of time and task."),
    ] = None,
    channel: Annotated[
        str | None, Option(metavar="NAME", help="The bus to audit in a CAN log, such as 1 or can0.")
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of the log's bare numbers.")
    ] = None,
    one_clock: OneClock = False,
    as_json: Json = False,
) -> int:
    """Verify a result file, or audit a schedule, a log, or the responses on a CAN bus.

    In an audit, --column also takes time and task, and for a schedule slot, start, delay, offset and period.
    A second --sheet is that of the audited file.

    \b
    kvisits check result.json
    kvisits check tasks.csv --slot 5ms --schedule table.csv
    kvisits check tasks.csv --schedule staggered.csv --shared
    kvisits check tasks.csv --trace log.csv --tolerance 10%
    kvisits check frames.csv --schedule cluster.ldf --table Normal
    kvisits check bus.dbc --bitrate 500k
    kvisits check bus.dbc --trace drive.blf --tolerance 10%
    """
    if (schedule is not None or shared) and trace is not None:
        raise InputError(f"give {'--shared' if schedule is None else '--schedule'} or --trace, not both")
    if (time_unit, channel) != (None, None) and trace is None:
        raise InputError(f"{'--channel' if time_unit is None else '--time-unit'} applies only to --trace")
    if cycle is not None and schedule is None:
        raise InputError("--cycle applies only to --schedule")
    given = replace(given, one_clock=one_clock)
    given.refuse_longest()
    first, *others = given.inputs or ["-"]
    if schedule is None and trace is None and not others and is_batch(first):
        _refuse_options(given)
        with progress() as report:
            records = check_batch(first, report)
        return _show(records, "", as_json)
    given, reading = _shared_out(given, trace or schedule, logged.ROLES if trace else schedules.ROLES)
    sizes = trace is None and given.durations is None
    first = given.first()
    content = given.read(
        first,
        sizes=sizes,
        ids=trace is not None,
        loads=shared and sizes,
        audit=schedule is not None,
        elastic=not shared and bool(schedule or trace or given.bus),
    )
    source = first if isinstance(first, str) else None
    if (schedule, trace) == (None, None) and is_lin(content) and source != "-":
        schedule = str(given.reading().cluster or source)
        if schedule == source:
            note("the deadlines are the table's own gaps; to audit periods, check a table of them against it")
    if schedule is None and trace is None and not shared:
        if isinstance(content, Tasks) and content.on_can:
            return _check_responses(given, content, as_json)
        return _check_saved(given, content, source, as_json)
    tasks = tasks_in(content, source)
    if schedule is not None and given.durations is None:
        tasks = for_table(tasks, schedule, given.table)
    tasks = given.applied(tasks, quiet=True, elastic=not shared)
    if "offsets_in_use" in tasks.columns and schedule != source and (schedule or trace):
        note("the offsets in use are not checked")
    if tasks.shares is not None:
        note(
            "of elastic tasks an audit has only the floors and minimum gaps; a result file has the shares too"
        )
    if trace is not None:
        tasks = as_logged(tasks)
    with progress() as report:
        report("auditing")
        findings = (
            of_schedule(tasks, schedule, cycle, given.table, shared, **reading)
            if trace is None
            else of_trace(tasks, trace, time_unit, channel, as_json, **reading)
        )
    print(json.dumps(audit_json(tasks, findings)) if as_json else "\n".join(audit_lines(tasks, findings)))
    return _VERDICTS[findings.audit.valid][1]


def _shared_out(given: Given, audited: str | None, roles: dict[str, Any]) -> tuple[Given, dict[str, Any]]:
    """The options for the tasks' file, and those for the audited one, which has these `roles`.

    The first --sheet is for the tasks, unless only the audited file has sheets.
    """
    if audited is None:
        return given, {}
    shared = roles.keys() - {"id", "resource"}  # those are of the tasks; `task` picks the log's
    columns = {role: title for role, title in given.columns().items() if role.strip().lower() in shared}
    own = [text for text in given.column or () if text.partition("=")[0] not in columns]
    sheets = list(given.sheet or ())
    ours, theirs = (Path(name).suffix.lower() in _WITH_SHEETS for name in (given.files[0], audited))
    sheet = sheets.pop() if len(sheets) > 1 or (sheets and theirs and not ours) else None
    return replace(given, column=own, sheet=sheets), {
        "columns": columns,
        "sheet": sheet,
        "encoding": given.encoding,
    }


def _check_responses(given: Given, tasks: Tasks, as_json: bool) -> int:
    if tasks.sizing is None:
        raise InputError("give --bitrate to check the responses of the frames, or else --shared or --trace")
    if given.visits or given.slot or given.has_gaps:
        raise InputError("responses are checked at the file's own times: leave out --slot, --visits and gaps")
    with progress() as report:
        report("checking")
        valid, message, lines, keys = audit_responses(given.applied(tasks, elastic=False))
    return _show(Report(valid, message), "".join(f"\n{line}" for line in lines), as_json, **keys)


def _check_saved(given: Given, data: Any, source: str | None, as_json: bool) -> int:
    if source is None or not is_saved(data):
        raise InputError(
            "this is not the result of one instance, having no 'status'; "
            "to audit tasks, add --schedule or --trace"
        )
    _refuse_options(given)
    with located(source), progress() as activity:
        activity("checking")
        report, hint = check_saved(data)
    return _show(report, hint, as_json)


def _refuse_options(given: Given) -> None:
    if (
        {given.visits, given.durations, given.slot, given.resources} != {None}
        or given.has_gaps
        or given.one_clock
    ):
        raise InputError(
            "a result file carries its own instance: the options that describe tasks are for audits"
        )


def _show(report: Report, hint: str, as_json: bool, **more: Any) -> int:
    (verdict, code), message = _VERDICTS[report.valid], printable(report.message)
    print(
        json.dumps({"valid": report.valid, "message": message, **more})
        if as_json
        else f"{verdict}: {message}{hint}"
    )
    return code
