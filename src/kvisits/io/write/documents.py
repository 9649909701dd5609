"""The JSON of everything but a plain result: explanations, the paper's problems, and the density searches."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from kvisits.check.lemma import instance_count
from kvisits.density import Surface, Threshold
from kvisits.errors import InputError
from kvisits.io.schema import FORMAT_VERSION, VERSION_2, VERSION_3
from kvisits.io.write.results import result_to_json
from kvisits.model import Proof
from kvisits.model.turns import Cycles
from kvisits.questions.explain import Explanation, Least
from kvisits.reductions import Outcome, Problem

Document: TypeAlias = Explanation | Problem | Outcome | Threshold | Surface | Proof

MOST_WRITTEN_OUT = 20_000  # schedules of a lemma


def document_to_json(found: Document) -> dict[str, Any]:
    """The document as plain JSON values."""
    match found:
        case Explanation():
            return _explanation(found)
        case Problem():
            return found.to_json()
        case Outcome():
            return _outcome(found)
        case Threshold():
            return _search(found) | _threshold(found) | _evidence(found)
        case Surface():
            return _search(found) | _surface(found) | _evidence(found)
        case Proof():
            return _search(found) | _proof(found)
    raise InputError(f"cannot save a {type(found).__name__}: it is not something that kvisits found")


def _explanation(found: Explanation) -> dict[str, Any]:
    def listed(deadlines: Mapping[int, Least]) -> list[dict[str, Any]]:
        return [{"task": task, **vars(least)} for task, least in deadlines.items()]

    fields = result_to_json(found.result)
    if found.conflict:
        fields["conflict"] = {"tasks": found.conflict, "proved": found.conflict_minimal}
        fields["repairs"] = listed(found.repairs)
        fields["stretch"] = found.stretch_result and {
            "factor": str(found.stretch),
            "proved": found.stretch_minimal,
            "result": result_to_json(found.stretch_result),
        }
    if found.extra_task:
        fields |= {"tightest": listed(found.tightest), "extra_task": vars(found.extra_task)}
    return fields


def _outcome(outcome: Outcome) -> dict[str, Any]:
    solution = outcome.solution
    if solution is not None:
        solution = [own.tolist() for own in solution] if isinstance(solution, list) else solution.tolist()
    return {
        "format_version": FORMAT_VERSION,
        "status": outcome.status.value,
        "method": outcome.method,
        "reason": outcome.reason,
        "seconds": outcome.seconds,
        "error_probability": outcome.error_probability,
        "instance": outcome.problem.to_json(),
        "schedule": None,
        outcome.problem.solution_key: solution,
        "certificate": None,
    }


def _search(found: Threshold | Surface | Proof) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "exact": found.exact, "undecided": found.undecided}


def _threshold(found: Threshold) -> dict[str, Any]:
    return {
        "density": found.density and f"{found.density.numerator}/{found.density.denominator}",
        "deadlines": found.deadlines,
        "visits": found.visits,
        "tasks": found.tasks,
        "max_deadline": found.max_deadline,
        "by_tasks": found.by_tasks,
        **(result_to_json(found.result) if found.result else {}),
    }


def _surface(surface: Surface) -> dict[str, Any]:
    instances = [
        {"deadlines": result.instance.deadlines.tolist(), "schedule": list(result.schedule or ())}
        for result in surface.instances
    ]
    return {"tasks": surface.tasks, "visits": surface.visits, "instances": instances}


def _evidence(found: Threshold | Surface) -> dict[str, Any]:
    """What `certify` adds. An older release ignores it, and so says no more than it has checked."""
    if found.refutations is None:
        return {}
    fields: dict[str, Any] = {
        "refutations": [{"deadlines": own, "certificate": proof} for own, proof in found.refutations.items()]
    }
    if isinstance(found, Threshold):
        listed = [
            {"deadlines": own, "schedule": slots.tolist()} for own, slots in (found.schedules or {}).items()
        ]
        fields["schedules"] = None if found.schedules is None else listed
    return fields


def _proof(proof: Proof) -> dict[str, Any]:
    """Only a long proof keeps its words, since every release can check the plain form."""
    cycles = proof.schedules
    held = cycles.held if isinstance(cycles, Cycles) and len(cycles) > MOST_WRITTEN_OUT else cycles
    return {
        "instances": instance_count(proof.lemma),
        "format_version": VERSION_3 if any(isinstance(own, str) for own in held.values()) else VERSION_2,
        "lemma": proof.lemma.kind,
        "density": str(proof.lemma.density),
        "theta": proof.lemma.theta,
        "least_deadline": proof.lemma.least_deadline,
        "status": proof.status.value,
        "reason": proof.reason,
        "counterexample": proof.counterexample and result_to_json(proof.counterexample),
        "schedules": [
            {"deadlines": list(periods)}
            | ({"word": cycle} if isinstance(cycle, str) else {"schedule": cycle.tolist()})
            for periods, cycle in held.items()
        ],
    }
