"""Instances, results and the proofs of lemmas, from their JSON."""

import re
import reprlib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import located
from kvisits.io.schema import FORMAT_VERSION, LATEST_VERSION, OPTIONAL_KEYS, PLAN_KEYS, VERSION_2, VERSION_3
from kvisits.model import (
    Balanced,
    Covering,
    Instance,
    Lemma,
    Proof,
    Result,
    Schedule,
    Staggered,
    Status,
    altered,
)
from kvisits.model.columns import COLUMNS, OF_SYSTEMS, TIMED
from kvisits.model.results import staggered_loads
from kvisits.model.turns import Cycles, valid_word
from kvisits.model.units import parse_time
from kvisits.timed.tasks import Tasks, with_slot_bound
from kvisits.values import MAX_VALUE, fraction, simplest, whole_number, whole_numbers

TASK_PROBLEMS = ("2-visits", "k-visits", "pinwheel")


def instance_part(data: Any) -> Any:
    """The instance inside a result object, or `data` itself if it is no result."""
    if not isinstance(data, dict):
        return data
    version = data.get("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"'format_version' is {reprlib.repr(version)}: it must be a positive integer")
    if version > LATEST_VERSION:
        raise InputError(
            f"format version {version} is newer than this kvisits reads ({LATEST_VERSION}): upgrade kvisits"
        )
    part = data["instance"] if isinstance(data.get("instance"), dict | list) else data
    if (
        isinstance(part, dict) and "format_version" in data and version < VERSION_3
    ):  # these were the user's own
        return {key: own for key, own in part.items() if key not in OF_SYSTEMS}
    return part


def is_other_problem(data: Any) -> bool:
    """Whether an instance or result object names a problem that is not one of scheduling tasks."""
    return any(map(_names_other_problem, (data, instance_part(data))))


def _names_other_problem(part: Any) -> bool:
    return isinstance(part, dict) and part.get("problem") not in (None, *TASK_PROBLEMS)


def instance_from_json(data: Any) -> Instance:
    """The instance that `instance_to_json` wrote. Keys that it does not know are ignored."""
    if _names_other_problem(data):
        raise InputError(f"the problem {reprlib.repr(data['problem'])} is not one of scheduling tasks")
    if not isinstance(data, dict) or "deadlines" not in data:
        raise InputError('an instance must be a JSON object with "deadlines", as in {"deadlines": [2, 4, 4]}')
    instance = Instance(**columns_in(data) | {"deadlines": data["deadlines"], "visits": visits_in(data)})
    if data.get("timing") is None:
        return instance
    with located("'timing'"):
        return _with_timing(instance, data["timing"])


def columns_in(data: dict[str, Any]) -> dict[str, Any]:
    """The columns of an instance object. Without the one that it stands beside, a key is the user's own."""
    return {key: data.get(key) for key, own in COLUMNS.items() if data.get(own.beside) is not None}


def visits_in(data: dict[str, Any]) -> Any:
    """The visit counts that an instance object gives or that its problem implies; None for forever."""
    problem, visits = data.get("problem"), data.get("visits")
    visits = None if visits == "forever" else visits
    if problem == "2-visits" and "visits" not in data:
        return 2
    fits = {"2-visits": visits == 2, "k-visits": visits is not None, "pinwheel": visits is None}
    if problem in TASK_PROBLEMS and not fits[problem]:
        raise InputError(f"the problem {problem!r} cannot have 'visits' of {reprlib.repr(visits)}")
    return visits


def _with_timing(instance: Instance, timing: Any) -> Instance:
    if not isinstance(timing, dict) or not isinstance(timing.get("slot"), str):
        raise InputError('it must be an object with a "slot", such as "5 ms"')
    times: dict[str, Any] = {}
    for key, column in TIMED.items():
        texts = timing.get(key)
        if texts is not None and (not isinstance(texts, list) or len(texts) != len(instance)):
            raise InputError(f"'{key}' must list one time for each task")
        times |= {key: column.times(texts)} if texts else {}
    sizing = timing["sizing"] if isinstance(timing.get("sizing"), str) else None
    timed = replace(Tasks.of(instance), sizing=sizing, **times).instance(timing["slot"])
    if (bound := timing.get("slot_bound")) is not None:
        timed = with_slot_bound(timed, parse_time(str(bound), zero=True).seconds)
    if instance.min_gaps is not None and timed.min_gaps is not None:
        timed = altered(timed, periods=instance.periods)  # they may lie anywhere in their windows
    if altered(timed, timing=None) != instance:
        raise InputError("the times do not round to the instance's deadlines, durations and minimum gaps")
    return timed


def result_from_json(data: Any) -> Result:
    """The result that `result_to_json` wrote. Its claims are not checked: `verify` does that."""
    part = instance_part(data)
    for key in ("format_version", "status", "instance"):
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"this is not a result file: it has no '{key}'")
    fields = _typed(data, OPTIONAL_KEYS | (PLAN_KEYS if data["format_version"] >= VERSION_3 else {}))
    if data.get("schedule") is not None:
        fields["schedule"] = Schedule(whole_numbers(data["schedule"], "schedule entry", least=-MAX_VALUE))
    if data.get("any_length") is not None:
        fields["any_length"] = status_from_json(data, "any_length")
    instance, status, method = (
        instance_from_json(part),
        status_from_json(data, "status"),
        fields.pop("method", ""),
    )
    if instance.system:
        fields |= _system_from_json(data)
    elif data.get("offsets") is not None:
        fields["offsets"] = tuple(whole_numbers(data["offsets"], "offset", least=-MAX_VALUE).tolist())
    fields["certificate"] = data.get("certificate")
    kind, own_fields = _QUESTIONS[_question(data)]
    return kind(instance, status, method, **fields, **own_fields(data, instance))


def _typed(data: dict[str, Any], kinds: dict[str, tuple[type, ...]]) -> dict[str, Any]:
    """The values of these keys that are set, each of which must have one of its types."""
    fields = {key: data[key] for key in kinds if data.get(key) is not None}
    for key, value in fields.items():
        if type(value) not in kinds[key]:
            raise InputError(f"'{key}' is {reprlib.repr(value)}: it must be of type {kinds[key][0].__name__}")
    return fields


def _system_from_json(data: dict[str, Any]) -> dict[str, Any]:
    kinds = {"offsets": list, "resources": list, "periods": list, "schedules": dict, "resource_bound": int}
    fields = _typed(data, {key: (kind,) for key, kind in kinds.items()})
    whole_numbers(
        [0 if own is None else own for own in fields.get("offsets", ())], "offset", least=-MAX_VALUE
    )
    whole_numbers(fields.get("periods", ()), "period")
    COLUMNS["names"]._replace(noun="resource").checked(names := fields.get("resources", ()), len(names))
    cycles = fields.get("schedules", {}).items()
    fields["schedules"] = {
        name: Schedule(whole_numbers(own, "schedule entry", -MAX_VALUE)) for name, own in cycles
    }
    return {key: tuple(own) if isinstance(own, list) else own for key, own in fields.items()}


def _question(data: dict[str, Any]) -> str:
    """Only cover and balance are named in a file. The others are known by a key of their own."""
    if data["format_version"] >= VERSION_2:  # in version 1 these are the user's own keys
        if "peak" in data:
            return "stagger"
        if (named := data.get("question")) in ("cover", "balance"):
            return str(named)
        if named is not None:
            raise InputError(f"'question' is {reprlib.repr(named)}: it must be cover or balance")
    return "plan" if "rows" in data else "solve"


def _peak_from_json(data: dict[str, Any], instance: Instance) -> dict[str, Any]:
    known = ["peak", "bound"] + ["before"] * ("offsets_in_use" in instance.columns)
    keys = (key for key in known if data.get(key) is not None)
    peaks = {key: whole_number(data[key], f"'{key}'", least=0) for key in keys}
    return peaks | loads_from_json(data, len(instance)) | queue_from_json(data)


def queue_from_json(data: dict[str, Any]) -> dict[str, Any]:
    """What a staggered result has under "queue"."""

    def slots(value: Any, what: str) -> int | Fraction:
        return 0 if type(value) is int and not value else simplest(number_from_json(value, what))

    if not isinstance(queue := data.get("queue") or {}, dict):
        raise InputError("'queue' must be a JSON object")
    fields: dict[str, Any] = {"by": str(queue.get("by", "load"))}
    fields |= {
        key: slots(queue[key], repr(key)) for key in ("ratio_bound", "blocking") if queue.get(key) is not None
    }
    for key in "waits", "responses", "priorities", "clocks":
        if not isinstance(values := queue.get(key) or [], list):
            raise InputError(f"{key!r} must be a list")
        read = slots if key in ("waits", "responses") else partial(whole_number, least=0)
        empty = key in ("responses", "priorities")
        found = (None if own is None and empty else read(own, f"an item of {key!r}") for own in values)
        fields[key] = tuple(found) or None
    return fields


def _values_from_json(data: dict[str, Any], _: Instance) -> dict[str, Any]:
    if not isinstance(data.get("weights"), list):
        raise InputError("'weights' must be a list of numbers")
    weights = (number_from_json(each, f"weight at index {i}") for i, each in enumerate(data["weights"]))
    numbers = {key: number_from_json(data[key], f"'{key}'") for key in ("value", "bound") if data.get(key)}
    return {"weights": tuple(map(simplest, weights))} | {key: simplest(own) for key, own in numbers.items()}


_QUESTIONS: dict[str, tuple[type[Result], Callable[[dict[str, Any], Instance], dict[str, Any]]]] = {
    "solve": (Result, lambda *_: {}),
    "plan": (Result, lambda *_: {"planned": True}),
    "stagger": (Staggered, _peak_from_json),
    "cover": (Covering, lambda *_: {}),
    "balance": (Balanced, _values_from_json),
}


def number_from_json(value: Any, what: str) -> Fraction:
    """A number above zero, which may be text such as "7/3"."""
    is_ratio = isinstance(value, str) and re.fullmatch(
        r"[0-9]{1,200}(/[1-9][0-9]{0,200}|\.[0-9]{1,200})?", value
    )
    number = fraction(Fraction(value) if is_ratio else value, what)
    if number > 10**200:
        raise InputError(f"{what} is too large")
    return number


def loads_from_json(data: dict[str, Any], size: int) -> dict[str, Any]:
    """The `loads` of a staggered result, and their `load_unit` if they have one."""
    fields: dict[str, Any] = {"loads": staggered_loads(data.get("loads"), size)}
    if data.get("load_unit") is not None:
        with located("'load_unit'"):
            fields["load_unit"] = parse_time(str(data["load_unit"])).seconds
    return fields


def status_from_json(data: dict[str, Any], key: str) -> Status:
    """The verdict under `key`."""
    if data.get(key) not in list(Status):
        raise InputError(f"'{key}' is {reprlib.repr(data.get(key))}: it must be one of {', '.join(Status)}")
    return Status(data[key])


def is_proof(data: Any) -> bool:
    """Whether this JSON value is what `lemma` saves."""
    return isinstance(data, dict) and ("lemma" in data or "theta" in data) and "instance" not in data


def proof_from_json(data: dict[str, Any]) -> Proof:
    """The proof that `lemma` saved. Its claims are not checked."""
    instance_part(data)  # refuses a later format
    for key in ("lemma", "density", "theta", "least_deadline", "status"):
        if key not in data:
            raise InputError(f"this is not the file of a lemma: it has no '{key}'")
    lemma = Lemma(
        data["lemma"], number_from_json(data["density"], "'density'"), data["theta"], data["least_deadline"]
    )
    if not isinstance(listed := data.get("schedules", []), list):
        raise InputError("'schedules' must be a list")
    schedules: dict[tuple[int, ...], Schedule | str] = {}
    for index, item in enumerate(listed):
        with located(f"schedule {index}"):
            if not isinstance(item, dict):
                raise InputError("it must be a JSON object")
            periods = tuple(whole_numbers(item.get("deadlines"), "deadline").tolist())
            if not periods or periods in schedules:
                raise InputError(
                    "its deadlines " + ("repeat those of an earlier one" if periods else "are missing")
                )
            if "word" in item:
                schedules[periods] = valid_word(periods, item["word"])
            else:
                schedules[periods] = Schedule(
                    whole_numbers(item.get("schedule"), "schedule entry", -MAX_VALUE)
                )
    with located("'counterexample'"):
        broken = None if data.get("counterexample") is None else result_from_json(data["counterexample"])
    return Proof(lemma, status_from_json(data, "status"), Cycles(schedules), broken)
