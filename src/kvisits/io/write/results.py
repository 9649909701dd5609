"""Instances and results as JSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from kvisits.io.schema import FORMAT_VERSION, OPTIONAL_KEYS, PLAN_KEYS, VERSION_2, VERSION_3
from kvisits.io.write.questions import SAVING
from kvisits.model import Instance, Result, Status
from kvisits.model.columns import COLUMNS, EMPTY
from kvisits.model.units import Quantity
from kvisits.values import Ints

_CHUNK = 1 << 18
_LONG_RUN = 16  # equal numbers in a row, from which repeating their text is quicker
_VERSION_1_KEYS = {  # for each kind of certificate that version 1 has, beside "kind", "tasks" and "visits"
    "overload": {"slot"},
    "density": set(),
    "weights": {"start", "u", "v", "f"},
    "branches": {"start", "steps"},
    "prices": {"prices"},
    "exhaustion": {"steps", "prices", "spare"},
}
_VERSION_3_KINDS = ("fence", "room")  # also as the proof of a bound


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """The instance as plain JSON values."""
    return _plain(_instance_fields(instance))


def result_to_json(result: Result) -> dict[str, Any]:
    """The result as plain JSON values, with its instance."""
    fields = _result_fields(result)
    return _plain(fields) | {"instance": _plain(fields["instance"])}


def result_text(result: Result, **more: Any) -> Iterator[str]:
    """The text of `result_to_json(result) | more` on one line, in pieces, so that any size fits in memory."""
    yield from _pieces(_result_fields(result) | more)
    yield "\n"


def _instance_fields(instance: Instance) -> dict[str, Any]:
    fields: dict[str, Any] = {"deadlines": None, "visits": None}
    for key, values in instance.columns.items():
        streamed = isinstance(values, np.ndarray) and COLUMNS[key].empty != EMPTY
        fields[key] = values if streamed or key == "resources" else COLUMNS[key].listed(values)
    if cells := instance.resources:  # an empty cell stands for all, once they have been named
        every = instance.resource_names
        first = cells.index(every) if every in cells and len(every) > 2 else len(cells)
        fields["resources"] = [
            [] if task > first and cell == every else list(cell) for task, cell in enumerate(cells)
        ]
    fields["visits"] = instance.common_visits or instance.visits
    if "given_gaps" in fields and not fields["given_gaps"].any():
        fields["given_gaps"] = 0
    if timing := instance.timing:
        times = {key: [text or None for text in own.texts] for key, own in timing.times.items()}
        fields["timing"] = {"slot": str(Quantity.of(timing.slot, timing.unit))} | times
        if timing.sizing is not None:
            fields["timing"]["sizing"] = timing.sizing
        if timing.slot_bound is not None:
            fields["timing"]["slot_bound"] = str(Quantity.of(timing.slot_bound, timing.unit))
    return fields


def _version(result: Result) -> int:
    """The lowest that no release would misread."""
    columns = (COLUMNS[key].version for key in result.instance.columns)
    return max(SAVING[result.question].version(result), _evidence_version(result), *columns)


def _evidence_version(result: Result) -> int:
    """Version 1 has no offsets alone. It reads a certificate only under a refutation."""
    if isinstance(result.certificate, dict) and result.certificate.get("kind") in _VERSION_3_KINDS:
        return VERSION_3
    if result.offsets is not None and result.schedule is None:
        return VERSION_2
    if result.status != Status.INFEASIBLE or not isinstance(result.certificate, dict):
        return FORMAT_VERSION
    keys = _VERSION_1_KEYS.get(str(result.certificate.get("kind")))
    known = keys is not None and result.certificate.keys() <= {"kind", "tasks", "visits", *keys}
    return FORMAT_VERSION if known else VERSION_2


def _result_fields(result: Result) -> dict[str, Any]:
    return {
        "format_version": _version(result),
        "status": result.status.value,
        **{key: getattr(result, key) for key in OPTIONAL_KEYS},
        **{key: own for key in PLAN_KEYS if (own := getattr(result, key)) is not None},
        "any_length": result.any_length and result.any_length.value,
        "instance": _instance_fields(result.instance),
        "schedule": None if result.schedule is None else np.asarray(result.schedule),
        "offsets": result.offsets and list(result.offsets),
        **(_system_fields(result) if result.instance.system else {}),
        "certificate": result.certificate,
        **SAVING[result.question].fields(result),
    }


def _system_fields(result: Result) -> dict[str, Any]:
    return {
        "resources": result.resources and list(result.resources),
        "periods": result.periods and list(result.periods),
        "schedules": {name: cycle.tolist() for name, cycle in result.schedules.items()},
        "resource_bound": result.resource_bound,
        **({"moved": result.moved} if result.offsets and "kept_offsets" in result.instance.columns else {}),
    }


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in fields.items()}


def _pieces(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and any(isinstance(item, np.ndarray | dict) for item in value.values()):
        for index, (key, item) in enumerate(value.items()):
            yield f"{', ' if index else '{'}{json.dumps(str(key))}: "
            yield from _pieces(item)
        yield "}"
    elif isinstance(value, np.ndarray):
        yield "["
        for low in range(0, len(value), _CHUNK):
            yield ", " * (low > 0) + _listed(value[low : low + _CHUNK])
        yield "]"
    else:
        yield json.dumps(value)


def _listed(values: Ints) -> str:
    """The numbers with commas between them."""
    begins = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    if _LONG_RUN * len(begins) > len(values):
        return json.dumps(values.tolist())[1:-1]
    runs = zip(values[begins].tolist(), np.diff(begins, append=len(values)).tolist(), strict=True)
    return "".join([f"{value}, " * count for value, count in runs])[:-2]
