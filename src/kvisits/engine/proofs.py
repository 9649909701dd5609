"""Writing certificates. check/ has their formats, and reads them with code of its own."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import Work
from kvisits.model import Certificate

MAX_STEPS = 50_000_000
CHUNK = 1 << 18


def step_limit(budget: Budget) -> int:
    """How many steps a search should record."""
    return min(MAX_STEPS, budget.memory // 32) if budget.certify else 0


def with_steps(certificate: Certificate, steps: NDArray[np.uint32]) -> Work[Certificate]:
    """The certificate with the steps that a search recorded, compressed."""
    deflater, parts = zlib.compressobj(3), []
    for start in range(0, len(steps), CHUNK):
        parts.append(deflater.compress(steps[start : start + CHUNK].astype("<u4").tobytes()))
        yield 0
    return {**certificate, "steps": base64.b64encode(b"".join([*parts, deflater.flush()])).decode("ascii")}
