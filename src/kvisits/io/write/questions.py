"""How the answer to each question is saved."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kvisits.io.schema import FORMAT_VERSION, VERSION_2, VERSION_3
from kvisits.model import Balanced, Result, Staggered
from kvisits.model.queues import clock_count
from kvisits.model.units import Quantity
from kvisits.values import plain_number

FORMATS = {
    "json": "everything",
    "csv": "a table",
    "h": "a C header",
    "svg": "a picture",
    "png": "a picture",
    "pdf": "a picture",
    "dbc": "the DBC with start delays",
    "ldf": "the LDF with one more table",
    "crontab": "the crontab with new minutes",
}


class Saving(NamedTuple):
    """A row of SAVING."""

    formats: tuple[str, ...] = ("json", "csv", "h", "svg", "png", "pdf", "dbc", "ldf")
    fields: Callable[[Any], dict[str, Any]] = lambda result: {}  # in JSON, beside those of every result
    version: Callable[[Any], int] = lambda result: FORMAT_VERSION  # the lowest that knows what was asked
    shares_slots: bool = False  # so that no table has the task of a slot, and a picture shows their loads


def _value_fields(result: Balanced) -> dict[str, Any]:
    return {
        "question": "balance",
        "value": result.value and plain_number(result.value),
        "bound": result.bound and plain_number(result.bound),
        "weights": list(map(plain_number, result.weights)),
    }


def _peak_fields(result: Staggered) -> dict[str, Any]:
    return {
        "peak": result.peak,
        "bound": result.bound,
        "peak_at_zero": sum(result.loads),
        **({} if result.before is None else {"before": result.before}),
        "loads": list(result.loads),
        "load_unit": result.load_unit and str(Quantity(result.load_unit, "s")),
        **({"queue": _queue_fields(result)} if result.by != "load" or result.priorities else {}),
        "rows": result.rows,
    }


def _queue_fields(result: Staggered) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return list(map(plain, value)) if isinstance(value, tuple) else value and plain_number(value)

    keys = (
        "waits",
        "ratio_bound",
        "responses",
        "priorities",
        "clocks",
        *["blocking"] * bool(result.priorities),
    )
    return {"by": result.by} | {key: plain(own) for key in keys if (own := getattr(result, key)) is not None}


def _stagger_version(result: Staggered) -> int:
    return VERSION_3 if result.by != "load" or clock_count(result.instance) > 1 else FORMAT_VERSION


def _plan_version(result: Result) -> int:
    return FORMAT_VERSION if result.fixed_length is None else VERSION_3


SAVING = {
    "solve": Saving(),
    "plan": Saving(fields=lambda result: {"rows": result.rows}, version=_plan_version),
    "stagger": Saving(
        ("json", "csv", "h", "svg", "png", "pdf", "dbc", "crontab"),
        _peak_fields,
        _stagger_version,
        shares_slots=True,
    ),
    # A covering has no deadlines to draw.
    "cover": Saving(("json", "csv", "h"), lambda _: {"question": "cover"}, lambda _: VERSION_2),
    "balance": Saving(("json", "csv", "h", "svg", "png", "pdf"), _value_fields, lambda _: VERSION_2),
}
