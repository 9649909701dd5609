"""The paper's chains, which meet at Position Matching, and the way from one problem to another."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from kvisits.errors import InputError
from kvisits.model import Instance
from kvisits.reductions.base import Parts, Problem, Solution, within_limit
from kvisits.reductions.graphs import EWPM
from kvisits.reductions.maps.ewpm_to_exact import ewpm_to_exact
from kvisits.reductions.maps.ewpm_to_simple import ewpm_to_simple
from kvisits.reductions.maps.in3dm_to_positions import in3dm_to_positions
from kvisits.reductions.maps.latin_to_nmts import latin_to_nmts
from kvisits.reductions.maps.nmts_to_srnmts import nmts_to_srnmts
from kvisits.reductions.maps.partition_to_rn3dm import partition_to_rn3dm
from kvisits.reductions.maps.positions_to_clusters import positions_to_clusters
from kvisits.reductions.maps.positions_to_ewpm import positions_to_ewpm
from kvisits.reductions.maps.positions_to_visits import positions_to_visits
from kvisits.reductions.maps.remove_repeats import remove_repeats
from kvisits.reductions.maps.rn3dm_to_in3dm import rn3dm_to_in3dm
from kvisits.reductions.maps.srnmts_to_in3dm import srnmts_to_in3dm
from kvisits.reductions.maps.tasks_to_cnf import tasks_to_cnf
from kvisits.reductions.maps.visits_to_positions import visits_to_positions
from kvisits.reductions.numerical import NMTS, multiplicity
from kvisits.reductions.reduction import Reduction, unchanged
from kvisits.reductions.visits import Scheduling, Visits

Map: TypeAlias = Callable[[Any], Reduction[Problem]]

TARGETS = ("srnmts", "in3dm", "position-matching", "2-visits", "ewpm", "simple-ewpm", "exact-matching")
ALL_TARGETS = ("rn3dm", "nmts", *TARGETS, "cnf")  # TARGETS has those that any problem before them reaches

# For each stage, the next one on the way to Exact Matching and the map to it.
_NEXT: dict[str, tuple[str, Map]] = {
    "3-partition": ("rn3dm", partition_to_rn3dm),
    "rn3dm": ("in3dm with repeats", rn3dm_to_in3dm),
    "in3dm with repeats": ("position-matching", partial(in3dm_to_positions, keep_repeats=True)),
    "latin-square": ("nmts", latin_to_nmts),
    "nmts": ("srnmts", nmts_to_srnmts),
    "nmts with repeats": ("in3dm", remove_repeats),
    "srnmts": ("in3dm", srnmts_to_in3dm),
    "in3dm": ("position-matching", in3dm_to_positions),
    "2-visits": ("position-matching", visits_to_positions),
    "1-or-2-visits": ("position-matching", visits_to_positions),
    "position-matching": ("clusters", positions_to_clusters),
    "clusters": ("ewpm", positions_to_ewpm),
    "ewpm": ("simple-ewpm", ewpm_to_simple),
    "simple-ewpm": ("exact-matching", ewpm_to_exact),
}


def reduce(
    problem: Problem | Instance,
    to: str,
    on_step: Callable[[Problem], None] = lambda step: None,
    *,
    length: int | None = None,
) -> Reduction[Problem]:
    """Follow the chain from `problem` to the one named `to`: one in TARGETS, "rn3dm", "nmts" or "cnf".

    "cnf" takes tasks with any visit counts, or perpetual ones with the `length` of their cycle in slots.

    `on_step` is called with the source and then with each instance as it is built.

    Raises:
        InputError: if no chain leads there, or if a step would exceed a size limit.
    """
    if to == "cnf" and isinstance(problem, Instance):
        problem = Scheduling(problem, length)
    elif length is not None:
        raise InputError("a length applies only to the reduction of tasks to cnf")
    source = as_problem(problem)
    maps = _path(source, to)
    whole = unchanged(source)
    on_step(source)
    for step in maps:
        done = len(whole.steps)
        whole = whole.then(partial(_for_each_part, step))
        for built in whole.steps[done:]:
            on_step(built)
    return whole


def as_problem(problem: Problem | Instance) -> Problem:
    """The problem itself, or an instance of tasks as one."""
    if not isinstance(problem, Problem | Instance):
        raise InputError(f"expected a Problem or an Instance, not a {type(problem).__name__}")
    return Visits(problem) if isinstance(problem, Instance) else problem


def _path(source: Problem, to: str) -> list[Map]:
    if to == source.name:
        return []
    if to not in ALL_TARGETS:
        raise InputError(f"unknown problem {to!r}: choose from {', '.join(ALL_TARGETS)}")
    if to == "cnf":
        if not isinstance(source, Scheduling):
            raise InputError(f"only tasks reduce to cnf, and this is {source.name}")
        return [tasks_to_cnf]
    parts = source.parts if isinstance(source, Parts) else [source]
    stage, maps = source.name, list[Map]()
    if to != "srnmts" and any(isinstance(p, NMTS) and max(map(multiplicity, p.lists)) > 1 for p in parts):
        stage = "nmts with repeats"
    if all(isinstance(part, EWPM) and part.simple for part in parts):
        stage = "simple-ewpm"
    while stage.removesuffix(" with repeats") != to:
        if stage == "position-matching" and to == "2-visits":
            if isinstance(source, Parts):
                raise InputError("an instance in parts does not reduce to 2-visits: reduce each part")
            return [*maps, positions_to_visits]
        if stage not in _NEXT:
            raise InputError(f"no reduction leads from {source.name} to {to}")
        stage, step = _NEXT[stage]
        maps.append(step)
    return maps


def _for_each_part(step: Map, source: Problem) -> Reduction[Problem]:
    """Apply a map to a plain instance, or to each of its parts, whose sizes then share the limit."""
    if not isinstance(source, Parts):
        return step(source)
    links, size = [], 0
    for part in source.parts:
        links.append(step(part))
        size += len(target := links[-1].target)
        within_limit(size, f"{target.name} would have at least {{}} {target.unit}s")
    if all(link.target is link.source for link in links):
        return unchanged(source)

    def lift(solutions: Solution) -> Solution:
        return [link.lift(solution) for link, solution in zip(links, solutions, strict=True)]

    return Reduction(source, Parts([link.target for link in links]), lift)
