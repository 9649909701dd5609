"""The six questions, as Python asks them.

Whole numbers go straight to `questions/`. Anything else goes through `asking`, which loads the readers.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import wraps
from os import PathLike
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from kvisits.errors import InputError
from kvisits.model import Balanced, Covering, Instance, Numbers, Result, Staggered
from kvisits.model.instance import as_instance
from kvisits.model.units import Quantity
from kvisits.questions import balance as balancing
from kvisits.questions import cover as covering
from kvisits.questions import explain as explaining
from kvisits.questions import plan as planning
from kvisits.questions import solve as solving
from kvisits.questions import stagger as staggering
from kvisits.questions.explain import Explanation
from kvisits.values import whole_numbers

P = ParamSpec("P")
T = TypeVar("T")
Keywords: TypeAlias = dict[str, Any]
Progress: TypeAlias = Callable[[str], None] | None

_LIMITS = "time_limit", "memory_limit", "seed", "workers", "progress"
_WRITTEN = str, Mapping, timedelta, np.timedelta64, Quantity
_READ = (*_WRITTEN, PathLike, Iterator)  # and what has columns


def _public(question: Callable[P, T]) -> Callable[P, T]:
    @wraps(question)
    def ask(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return question(*arguments, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise InputError(str(error)) from None  # the arguments do not fit the signature

    return ask


def _is_plain(*values: Any) -> bool:
    """Whether each is an Instance or stands for numbers, as far as its first item tells."""
    for value in values:
        if value is None or isinstance(value, (int, Instance)):
            continue
        if type(value) is not list and (isinstance(value, _READ) or hasattr(type(value), "columns")):
            return False
        try:
            first = next(iter(value), None)
        except TypeError:
            continue
        if type(first) is not int and isinstance(first, _WRITTEN):
            return False
    return True


@_public
def solve(
    deadlines: Any,
    visits: int | Numbers | None = None,
    *,
    durations: Any = None,
    min_gaps: Any = None,
    method: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = False,
    max_length: int | None = None,
    shortest: bool = False,
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """Find a schedule, establish that none exists, or say "unknown" when the budget runs out.

    Args:
        deadlines: positive integers in any order, times such as "10 ms", a list of dicts keyed by column
            titles, a data frame, `Tasks`, an Instance, or a path. See docs/reference/input.md.
        visits: one count for all tasks, a count for each, or None for forever.
        durations: how long a visit lasts, for all tasks or for each.
        min_gaps: the least distance between two starts, for all tasks or for each. Slots may then idle.
            Minimum gaps equal to the deadlines ask for exact periods, and the result has `offsets`.
        method: "auto", or a name in docs/theory/methods.md. One that does not apply raises InputError.
        time_limit: seconds, or None for no limit.
        memory_limit: MiB that the searches may allocate.
        seed: with one worker, the same seed gives the same answer.
        workers: threads, by default one a core.
        certify: find a certificate of infeasibility or of a length bound, however large. Small ones
            always come.
        max_length: forever only; accept only a cycle of at most this many slots.
        shortest: forever only; minimise the cycle until the time limit.
        progress: called now and then, from any thread, with the name of the current activity.
        flags: the command's other flags about the tasks, such as `slot="5ms"` or `tolerance="10%"`.

    Raises:
        InputError: if an argument is invalid.
    """
    options = _options(locals(), "method", "certify", "max_length", "shortest")
    lists = {"visits": visits, "durations": durations, "min_gaps": min_gaps}
    return _ask(solving.solve, deadlines, lists, flags, options)


@_public
def plan(
    deadlines: Any,
    *,
    durations: Any = None,
    min_gaps: Any = None,
    max_length: int | None = None,
    length: Any = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = False,
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """Find the cycle that serves each task closest to its own rate. The arguments are those of `solve`.

    No task is late or breaks its minimum gap, and the slots that no task needs idle. If every task keeps its
    period exactly the result has `offsets`, and otherwise `reason` says why not. The search stops by itself
    when more work would gain little. Times without a `slot` get a round one, which is in
    `result.instance.timing`. Finite tasks with minimum gaps get exact periods if a short search finds them,
    and are otherwise simply solved.

    Rows with a `min rate`, a `max period` or only a `share` are elastic, and divide the time that is left.
    `length` asks for a cycle of just so many slots, or of a time such as "1 s", with the fewest busy ones.
    """
    flags |= {} if length is None else {"length": length}
    options = _options(locals(), "certify", "max_length")
    return _ask(planning.plan, deadlines, {"durations": durations, "min_gaps": min_gaps}, flags, options)


@_public
def explain(
    deadlines: Any,
    visits: int | Numbers | None = None,
    *,
    durations: Any = None,
    min_gaps: Any = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    progress: Progress = None,
    **flags: Any,
) -> Explanation:
    """Solve an instance and say what to change. The arguments are those of `solve`.

    Times without a `slot` get the one that `plan` chooses. All questions share the time limit; what could
    not be proved minimal within it is marked. `repairs` and `tightest` cover the 10,000 most urgent tasks.
    """
    options = _options(locals())
    lists = {"visits": visits, "durations": durations, "min_gaps": min_gaps}
    return _ask(explaining.explain, deadlines, lists, flags, options)


@_public
def stagger(
    periods: Any,
    loads: int | Numbers | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    progress: Progress = None,
    **flags: Any,
) -> Staggered:
    """Give each task an offset so that the busiest tick is lightest. The arguments are as for `solve`.

    A task adds its load to the tick of its offset and to every tick a whole period later. That is its
    duration by default, or 1 without one or with `by="count"`. The `peak` is proved least if it equals the
    `bound`. Otherwise the search stops when more work would gain little, or with its best offsets when time
    runs out. The limits are 200,000 tasks and 5,000 distinct periods.

    `by="wait"` minimises the greatest wait over period, first come first served, and `by="overlap"` the most
    tasks that run at once. Frames on CAN with a `bitrate` get the least responses, each sender on its
    own clock unless `one_clock=True`. A crontab's jobs get new minutes.
    """
    options = _options(locals())
    if not flags and _is_plain(periods, loads):
        return staggering.stagger(_periods(periods), loads, **options)
    import kvisits.asking as asking

    return asking.stagger(periods, dict(flags, loads=loads), options)


@_public
def cover(
    periods: Any,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = True,
    progress: Progress = None,
    **flags: Any,
) -> Covering:
    """Find a cycle that fills every slot, or establish that none exists. The arguments are as for `solve`.

    A task may wait as long as it likes, and need not be used at all. Its deadline is read as its period, and
    a time rounds up. "Infeasible" comes with a certificate, unless `certify` is False or it is too large.
    """
    options = _options(locals(), "certify")
    if not flags and _is_plain(periods) and not getattr(periods, "timing", None):  # its times round up here
        return covering.cover(_periods(periods), **options)
    import kvisits.asking as asking

    return asking.cover(periods, flags, options)


@_public
def balance(
    weights: Any,
    max_length: int | None = None,
    *,
    names: Sequence[str] | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = False,
    progress: Progress = None,
    **flags: Any,
) -> Balanced:
    """Find the cycle, of at most `max_length` slots, whose greatest weight x gap is least.

    The weights are up to 10,000 positive numbers, or a table of them as `solve` takes one; a float stands
    for its decimal digits. `Tasks` are weighed by their rates. The `value` is proved least if it equals the
    `bound`. When time runs out, the result has the best cycle so far. `certify` asks for a certificate of
    the bound.
    """
    options = _options(locals(), "names", "max_length", "certify")
    if not flags and _is_plain(weights) and not isinstance(weights, Instance):
        return balancing.balance(weights, **options)
    import kvisits.asking as asking

    return asking.balance(weights, flags, options)


def _ask(question: Callable[..., T], given: Any, lists: Keywords, flags: Keywords, options: Keywords) -> T:
    """The answer to a question that has `lists`, with a value for each task, beside its first argument."""
    if not flags and _is_plain(given, *lists.values()):
        return question(as_instance(given, **lists), **options)
    import kvisits.asking as asking

    found: T = getattr(asking, question.__name__)(given, flags | lists, options)
    return found


def _options(arguments: Keywords, *own: str) -> Keywords:
    """The arguments of a question that are about the search: the limits, and its `own`."""
    return {key: arguments[key] for key in _LIMITS + own}


def _periods(given: object) -> Instance:
    if isinstance(given, Instance):
        return given
    if not len(periods := whole_numbers(given, "period")):
        raise InputError("no periods given: there must be at least one task")
    return Instance(periods)
