"""The titles under which a table has the columns of a task."""

import re
from typing import NamedTuple

NEVER = "(?!)"
FRAME = r"frame|message|msg|pdu"


class Role(NamedTuple):
    """How to know a column by its title, in lower case with single spaces and without its unit."""

    titles: str  # a pattern for the usual titles
    loose: str = NEVER  # a pattern for titles that may mean the same
    numeric: bool = True
    spare: bool = False  # a table is read without it too, so it takes the first column that fits and no fault
    last: str = NEVER  # a pattern for titles that count only if there is none of the others
    words: tuple[str, ...] = ()  # titles whose misspellings are refused
    unless: tuple[str, ...] = ()  # a table that needs the role can do without it, if it has one of these
    beside: str = ""  # a title that fits that role too has this one only if another column has that

    def fits(self, key: str) -> bool:
        """Whether a title with these words may have this role."""
        return bool(re.fullmatch(f"{self.titles}|{self.loose}|{self.last}", key))


_RATE = r"((update|poll|polling|sample|sampling|refresh|repetition) )?(rate|frequency|freq)"
_LEAST, _GAP = r"(min|minimum|minimal|least|shortest)", r"gap|interval|period|cycle ?time"
_SENDING = (
    r"update|poll|polling|scan|sample|sampling|refresh|repetition|send|sending|tx|transmit|transmission"
)
_WORKING = (
    r"run|running|exec|execution|process|processing|compute|computation|cpu|service|busy|tx|transmit|transmission"
    r"|transfer|air|on air|frame|slot|dwell|burst|conversion"
)

NAME = Role(
    r"((task|signal|message|sensor|job|device) ?)?name|(task|signal)s?|names",
    r"((task|signal|message|sensor|job|device) ?)?id|message|sensor|job|device|item|label|site|beacon",
    numeric=False,
    words=("name", "signal"),
)
DEADLINE = Role(
    rf"(max(imum)? ?)?(deadline|period|interval|gap|cycle ?time)s?|(gen ?)?({FRAME}) ?cycle ?time",
    rf"(?!.*\b({_LEAST}|jitter|offset|phase|tolerance)\b).*\b(deadline|period|interval)\b.*"
    rf"|({_GAP}) max(imum)?|every|periodicity|{_RATE}",
    last=rf"(({_SENDING}|{FRAME}) ?)?(cycle|cycle ?time)|({_SENDING}) ?(every|period|interval)"
    rf"|(desired|target|nominal|requested) ({_RATE})",
    words=("deadline", "period", "interval", "cycle time"),
)
MIN_GAP = Role(
    rf"{_LEAST} ?({_GAP}|delay( time)?|distance|separation|spacing)s?|({_GAP}) minimum|inhibit time",
    rf".*\b{_LEAST} .*\b({_GAP})\b.*",
    last=rf"({_GAP}) least|{_LEAST} (time between( .+)?|inter ?arrival( time)?)",
    words=("min gap", "least gap", "minimum gap", "min interval", "min period", "inhibit time"),
)
FLOOR = Role(
    rf"(min|minimum|minimal|least|lowest) ?({_RATE})|(max|maximum|longest) ?(period|interval|cycle ?time)",
    spare=True,
    beside="deadline",
)
CAP = Role(rf"(max|maximum|highest) ?({_RATE})", spare=True)
PRIORITY = Role(r"priority|priorities|prio", spare=True)
SHARE = Role(r"((time|bandwidth|slot) )?shares?", spare=True)
VISITS = Role(
    r"((number of|num|no of|n) )?(visits|repeats|repetitions)|visit( count)?|k",
    last=r"(n|num|nr|nr of|total) ?visits|(visits?|repeats?|repetitions?) ?counts?",
    words=("visits", "repeats", "repetitions"),
)
OFFSET = Role(r"(start |release |initial )?offsets?( in use)?|(gen ?msg ?)?start ?delay( ?time)?", spare=True)
_START = r"offset|start|phase"
FIXED_OFFSET = Role(rf"(fixed|pinned) ?({_START})s?", words=("fixed offset",))
MIN_OFFSET = Role(rf"({_LEAST}|earliest) ?({_START})s?")
MAX_OFFSET = Role(rf"(max|maximum|latest) ?({_START})s?")
AFTER = Role(r"after|predecessors?|depends on", numeric=False)
WITHIN = Role(r"within")
RESOURCE = Role(r"resources?", numeric=False, words=("resource",))
SENDER = Role(
    r"(senders?|transmitters?|(tx|sending|transmitting) ?(node|ecu))( name)?", numeric=False, spare=True
)
MAYBE_RESOURCE = r"((can|lin|serial|com) ?)?(port|bus|core|channel|cpu)( (name|id|number))?"
DURATION = Role(
    r"durations?|wcet|(execution|exec|service|transmission|transmit|tx|air) ?time",
    r".*\bduration\b.*",
    last=rf"((?!.*\b(next|last|first|total|start|end)\b).+ )?(({_WORKING}) ?times?|wcets?)"
    r"|dur|time on air|execution|exec",
    words=("duration", "wcet", "runtime", "airtime", "execution time", "exec time", "service time"),
)
