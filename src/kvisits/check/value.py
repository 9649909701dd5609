"""Balancing: the value of a cycle, and the certificate that no cycle's value is below a bound."""

import math
from collections.abc import Callable

from kvisits.check.certificate import check_certificate, is_of_lengths, proved_length
from kvisits.check.fields import demand
from kvisits.check.schedule import longest_gaps
from kvisits.model import Balanced, Instance
from kvisits.model.results import balanced_weights
from kvisits.values import Poll, fraction, number_text


def value_fault(result: Balanced, poll: Poll) -> str | None:
    """What is wrong with the value and the bound beside a valid cycle."""
    weights = balanced_weights(result.weights)
    if result.schedule is None or len(weights) != len(result.instance):
        return "there must be a cycle, and one weight for each of its tasks"
    gaps = longest_gaps(result.instance, result.schedule, poll).tolist()
    value = max(weight * gap for weight, gap in zip(weights, gaps, strict=True))
    if value != (claim := fraction(result.value, "the value")):
        return f"the greatest weight x gap is {number_text(value)}, not {number_text(claim)}"
    if (bound := fraction(result.bound, "the bound")) > value:
        return f"the bound, {number_text(bound)}, is above the value, {number_text(value)}"
    return None


def check_bound(result: Balanced, poll: Poll, reserve: Callable[[int], None]) -> None:
    """Raise Rejected unless the certificate refutes the longest gaps that stay below the bound."""
    bound, limit = fraction(result.bound, "the bound"), result.max_length
    gaps = [
        min(math.ceil(bound / weight) - 1, limit or math.inf) for weight in balanced_weights(result.weights)
    ]
    if min(gaps) < 1:
        return
    instance = Instance(list(map(int, gaps)))
    if limit is not None and is_of_lengths(result.certificate):
        shortest = proved_length(instance, result.certificate, poll, reserve)
        demand(shortest > limit, f"it does not rule out a cycle of {limit:,} slots")
    else:
        check_certificate(instance, result.certificate, poll, reserve)
