"""Time counted in units of a common divisor, so that long visits cost a search no more than short ones.

Round every start of a schedule down to a multiple of the unit. Two starts that were at least, or at most, a
multiple of the unit apart still are. So if the unit divides all durations, deadlines and minimum gaps, the
coarse instance has a schedule exactly if the real one has.

Without minimum gaps, idle slots close up and every gap is a sum of durations. Forever, the unit then need not
divide the deadlines, which are rounded down. A first start counts from slot 1 and would round them up.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from kvisits.engine.answer import Answer, no, unknown
from kvisits.engine.budget import Budget
from kvisits.engine.counting import too_dense
from kvisits.model import IDLE, MAX_SLOTS, Instance, Status, held
from kvisits.model.columns import EMPTY, TIMED, binding
from kvisits.search.cycles import length_limit
from kvisits.values import Ints


@dataclass(frozen=True)
class Coarse:
    """The `real` instance, and the same tasks in a `small` one whose slot stands for `unit` slots."""

    real: Instance
    small: Instance
    unit: int = 1
    idles: bool = False

    @classmethod
    def of(cls, real: Instance, idles: bool = False) -> "Coarse":
        """The longest unit that keeps the verdict and, if a cycle `idles` by choice, the periods too."""
        if real.unit_durations or (unit := int(np.gcd.reduce(real.durations))) == 1:
            return cls(real, real)
        idles = idles or real.spaced or real.exact
        columns = binding(real.columns)
        if not idles:
            columns.pop("min_gaps", None)
            columns.pop("periods", None)
        whole = columns.keys() & TIMED.keys() - {"durations"}
        for key in whole if idles or real.visits is not None else whole - {"deadlines"}:
            floor = real.durations if key == "min_gaps" else EMPTY  # a gap within its visit does not bind
            unit = math.gcd(unit, np.gcd.reduce(columns[key][columns[key] > floor]))
        if unit == 1 or unit > real.deadlines.min():
            return cls(real, real)
        columns |= {key: values // unit for key, values in columns.items() if key in TIMED}  # EMPTY stays so
        return cls(real, Instance(**columns, names=real.names), unit, idles)

    def budget(self, budget: Budget) -> Budget:
        """The budget for the small instance, whose cycles must fit the limits in real slots."""
        if self.unit == 1:
            return budget
        room = budget.with_memory(1 / 2) if self.idles else budget  # each idle slot is listed like a visit
        return replace(budget, unit=self.unit, longest=length_limit(room) // self.unit)

    def shrunk(self, served: Ints) -> Ints | None:
        """Real visits and idle slots as those of the small instance; None if some start within a unit."""
        if self.unit == 1:
            return served
        idle = served == IDLE
        parts = np.cumsum(idle) % self.unit
        return None if parts[-1] or parts[~idle].any() else served[parts == 0]

    def restored(self, answer: Answer, budget: Budget) -> Answer:
        """An answer about the small instance, restated for the real one."""
        if self.unit == 1:
            return answer
        if answer.status == Status.INFEASIBLE:
            return self._refutation(answer, budget)
        served = answer.solution
        if served is not None and served.min() == IDLE:
            if int(held(self.small.durations, served).sum()) * self.unit > MAX_SLOTS:
                return unknown(answer.method, f"the schedule found passes the limit of {MAX_SLOTS:,} slots")
            served = np.repeat(served, np.where(served == IDLE, self.unit, 1))
        offsets, periods = (
            None if slots is None else slots * self.unit for slots in (answer.offsets, answer.periods)
        )
        return replace(answer, solution=served, offsets=offsets, periods=periods)

    def _refutation(self, answer: Answer, budget: Budget) -> Answer:
        """Density and overload are counted again in real slots. Any other proof names its unit."""
        real, certificate = self.real, answer.certificate or {}
        if answer.method == "density" and real.visits is None and (plain := too_dense(real, budget.poll)):
            return plain
        if certificate.get("kind") == "overload" and real.visits is not None:
            slot = (certificate["slot"] + 1) * self.unit - 1
            due = np.minimum(np.maximum(slot + 1 - real.durations, 0) // real.deadlines, real.visits)
            reason = f"{due @ real.durations:,} slots of work fall due by slot {slot:,}"
            return no("overload", reason, {"kind": "overload", "slot": slot})
        return replace(
            answer,
            certificate=answer.certificate and {**certificate, "unit": self.unit},
            reason=f"counting {self.unit:,} slots as one, {answer.reason}",
        )
