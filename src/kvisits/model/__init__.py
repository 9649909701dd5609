"""What users hold: instances and results. They are immutable, and free of any solver's logic."""

from kvisits.model.instance import MAX_SLOTS, Instance, Timing, altered
from kvisits.model.lemmas import Lemma, Proof
from kvisits.model.results import Balanced, Certificate, Covering, Result, Staggered, Status
from kvisits.model.schedule import IDLE, Schedule, held
from kvisits.values import Numbers

__all__ = [
    "IDLE",
    "MAX_SLOTS",
    "Balanced",
    "Certificate",
    "Covering",
    "Instance",
    "Lemma",
    "Numbers",
    "Proof",
    "Result",
    "Schedule",
    "Staggered",
    "Status",
    "Timing",
    "altered",
    "held",
]
