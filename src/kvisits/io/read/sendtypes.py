"""What the send type of a frame says about its cycle time. Each maker has names of its own."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from functools import lru_cache

from kvisits.io.text import counted, some
from kvisits.model.titles import Role

SEND_TYPE = Role(
    r"(gen ?)?((frame|message|msg|pdu) ?)?"
    r"(send|sending|tx|transmit|transmission|launch) ?(type|mode|method)"
    r"|(frame|message|msg|pdu) ?trigger( type| mode)?",
    numeric=False,
    spare=True,
)

_SHORT = {"c": "cyclic", "p": "cyclic", "e": "event", "baf": "event"} | dict.fromkeys(
    ["ce", "ca", "pe", "csx"], "cyclicandevent"
)
_AT_TIMES = (  # these name a cycle, and do not promise one
    r"(cyclic(al)?|cycle|periodic)(if|when|while)(active|enabled)"
    r"|(enabled|^a|non|not|nicht|非)(cyclic|periodic|zyklisch|periodisch|周期)"
)
_CYCLIC = r"cycl|period|zykl|周期|timer?trigger"
_EVENTS = (
    r"event|spontan|(^|and|or)trigger|change|write|request|demand|sporadic|(if|when|while|on)active|事件"
)


class Sent(Enum):
    """When a frame with a cycle time is sent."""

    CYCLIC = auto()
    ALSO_ON_EVENTS = auto()
    NOT_CYCLIC = auto()
    UNTOLD = auto()  # such as NoMsgSendType, which leaves it to the signals


@lru_cache(1000)
def sent(send_type: str) -> Sent:
    """What a send type says. Without one, a cycle time means what it says."""
    word = re.sub(r"[\W_]", "", re.sub(r"[+&]", "and", send_type.lower()))
    word = re.sub(_AT_TIMES, "event", _SHORT.get(word, word or "cyclic"))
    if re.search(_CYCLIC, word):
        return Sent.ALSO_ON_EVENTS if re.search(_EVENTS, word) else Sent.CYCLIC
    return Sent.NOT_CYCLIC if re.search(_EVENTS, word) else Sent.UNTOLD


def send_notes(timeless: list[str], send_types: Mapping[str, str], kind: str = "frame") -> list[str]:
    """The parts of one note: on what has no cycle time, and on the send types of what has one."""
    lack = "cycle time" if kind == "frame" else "period"
    notes = [f"skipped {counted(len(timeless), kind)} without a {lack}: {some(timeless)}"] * bool(timeless)
    for meaning, text in (
        (Sent.NOT_CYCLIC, "skipped {} whose send type is not cyclic"),
        (Sent.ALSO_ON_EVENTS, "counted only the cycle time of {} also sent on events"),
        (Sent.UNTOLD, "took as cyclic {} whose send type does not say"),
    ):
        if named := [f"{name} ({own.strip()})" for name, own in send_types.items() if sent(own) is meaning]:
            notes.append(f"{text.format(counted(len(named), kind))}: {some(named)}")
    return notes
