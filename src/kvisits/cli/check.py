"""`kvisits check`."""

import json
from typing import Annotated, Any

from typer import Argument, Option

from kvisits.check import verify
from kvisits.cli import common
from kvisits.cli.audits import audit_json, audit_lines, of_schedule, of_trace
from kvisits.cli.display import only_none_that_short
from kvisits.errors import InputError
from kvisits.io.files import located
from kvisits.io.read.ldf import for_table, is_lin
from kvisits.io.read.options import Reading
from kvisits.io.results import is_other_problem, result_from_json
from kvisits.io.text import printable
from kvisits.model import Staggered, Status
from kvisits.timed.staggering import load_text

_VERDICTS = {True: ("valid", 0), False: ("invalid", 1), None: ("unproved", 3)}


def command(
    inputs: Annotated[
        list[str],
        Argument(
            metavar="RESULT | TASKS", help="A result file; or, for an audit, tasks as solve takes them."
        ),
    ],
    schedule: Annotated[
        str | None,
        Option(metavar="FILE", help="Audit this LDF or table: a row a slot, a visit, or a task's offset."),
    ] = None,
    cycle: Annotated[
        str | None, Option(metavar="TIME", help="When the table repeats, if its rows end sooner.")
    ] = None,
    trace: Annotated[
        str | None,
        Option(metavar="LOG", help="Audit this log: ASC, BLF, candump, or a table of time and task."),
    ] = None,
    channel: Annotated[
        str | None, Option(metavar="NAME", help="The bus to audit in a CAN log, such as 1 or can0.")
    ] = None,
    visits: common.Visits = None,
    durations: common.Durations = None,
    min_gaps: common.MinGaps = None,
    exact: common.Exact = False,
    tolerance: common.Tolerance = None,
    slot: common.Slot = None,
    bitrate: common.Bitrate = None,
    bus: common.Bus = None,
    bits_per_byte: common.BitsPerByte = None,
    table: common.Table = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of the log's bare numbers.")
    ] = None,
    as_json: common.Json = False,
) -> int:
    """Verify a result file, or audit a schedule or a log of your own.

    \b
    kvisits check result.json
    kvisits check tasks.csv --slot 5ms --schedule table.csv
    kvisits check tasks.csv --trace log.csv --tolerance 10%
    kvisits check frames.csv --schedule cluster.ldf --table Normal
    kvisits check bus.dbc --trace drive.blf --tolerance 10%
    """
    if schedule is not None and trace is not None:
        raise InputError("give --schedule or --trace, not both")
    if (time_unit, channel) != (None, None) and trace is None:
        raise InputError(f"{'--channel' if time_unit is None else '--time-unit'} applies only to --trace")
    if cycle is not None and schedule is None:
        raise InputError("--cycle applies only to --schedule")
    gaps = common.Gaps(min_gaps, exact, tolerance)
    reading = Reading.of(bitrate, bus, bits_per_byte, table)._replace(
        sizes=trace is None and durations is None, audit=schedule is not None
    )
    content, source = common.read_inputs(inputs, reading)
    if (schedule, trace) == (None, None) and is_lin(content) and source != "-":
        schedule = str(reading.cluster or source)
    if schedule is None and trace is None:
        if source is None or not isinstance(content, dict) or "status" not in content:
            raise InputError(
                "this is not the result of one instance, having no 'status'; "
                "to audit tasks, add --schedule or --trace"
            )
        if {visits, durations, slot} != {None} or any(gaps):
            raise InputError(
                "a result file carries its own instance: the options that describe tasks are for audits"
            )
        return _check_result(content, source, as_json)
    tasks = common.tasks_in(content, source)
    if schedule is not None and durations is None:
        tasks = for_table(tasks, schedule, table)
    tasks = gaps.applied(common.with_options(tasks, visits, slot, durations))
    with common.progress() as report:
        report("auditing")
        findings = (
            of_schedule(tasks, schedule, cycle, table)
            if schedule is not None
            else of_trace(tasks, str(trace), time_unit, channel)
        )
    print(json.dumps(audit_json(tasks, findings)) if as_json else "\n".join(audit_lines(tasks, findings)))
    return _VERDICTS[findings.audit.valid][1]


def _check_result(data: dict[str, Any], source: str, as_json: bool) -> int:
    with located(source):
        if is_other_problem(data):
            from kvisits.cli.problems import check_problem

            return check_problem(data, as_json)
        result = result_from_json(data)
    with common.progress() as progress:
        progress("checking")
        report = verify(result)
    verdict, code = _VERDICTS[report.valid]
    hint = ""
    if report.valid is None and result.status == Status.INFEASIBLE:
        only_short = only_none_that_short(result)
        hint = '; "none that short" never has one' if only_short else "; solve with --certify to get one"
    if report.valid and isinstance(result, Staggered) and result.load_unit:
        hint = f", which is {load_text(result, result.peak or 0)}"
    message = printable(report.message)
    print(
        json.dumps({"valid": report.valid, "message": message}) if as_json else f"{verdict}: {message}{hint}"
    )
    return code
