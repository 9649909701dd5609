"""What a workbook shows for a number: a unit, a time, a date or leading zeros, by the cell's number format.

Digits that a format rounds away are kept, since the number was entered with them.
"""

import operator
import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

DIGITS = 15  # that a spreadsheet keeps: 0.1 + 0.2 is 0.3

# The formats that a workbook names by number alone, as far as they change what a cell means.
BUILT_IN = (
    dict.fromkeys([9, 10], "0%")
    | dict.fromkeys([14, 15, 16, 17, 22, *range(27, 32), 34, 35, 36, *range(50, 59)], "yyyy")
    | dict.fromkeys([18, 19, 20, 21, 32, 33, 45, 47], "h:mm")
    | {46: "[h]:mm"}
)

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^]]*\]|general|e[-+]|am/pm|a/p|.', re.IGNORECASE | re.DOTALL)
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DAY = 86_400


class _Section(NamedTuple):
    """The part of a format for some numbers: its codes, and the text before and after them."""

    test: tuple[str, Decimal] | None
    before: str
    codes: str
    after: str
    places: int  # digits after a decimal point that is only text


def shown(stored: str, code: str, epoch: datetime) -> str:
    """The text of the number that a cell stores, under the format `code`. Dates count days from `epoch`."""
    number = Decimal(stored if stored.lstrip("-").isdigit() else f"{float(stored):.{DIGITS}g}")
    if not number.is_finite():
        return stored
    _, before, codes, after, places = _section(_sections(code), number)
    if re.search(r"[ydhms]", codes.replace("general", "")):
        return _moment(Decimal(stored), codes, epoch)
    if not codes:  # such as "event" for 0; a number that its format merely hides is still there
        return before if before.strip() else _digits(number)
    scale = 2 * codes.count("%") - places - 3 * len(re.findall(r",(?=,*(?:\.|%?$))", codes))
    width = codes.count("0") if re.fullmatch("0+", codes) and number >= 0 and not scale else 0
    digits = _digits(number.scaleb(scale) if scale else number).zfill(width)
    return f"{before}{digits}{'%' * ('%' in codes)}{after}".strip()


def _digits(number: Decimal) -> str:
    text = f"{number:f}" if abs(number.adjusted()) < 40 else str(number)
    return text.rstrip("0").rstrip(".") if "." in text and "E" not in text else text


def _section(sections: list[_Section], number: Decimal) -> _Section:
    if any(section.test for section in sections):
        return next(
            (own for own in sections if not own.test or _TESTS[own.test[0]](number, own.test[1])), sections[0]
        )
    return sections[2] if not number and sections[2:] else sections[0]


@lru_cache(1000)
def _sections(code: str) -> list[_Section]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:300]):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return list(map(_parsed, groups))


def _parsed(tokens: list[str]) -> _Section:
    """Once the digits of a number have begun, the letters of a date are text."""
    test, before, codes, after, point = None, "", "", "", None
    for token in tokens:
        low, text = token.lower(), _literal(token)
        letters = "" if re.match(r"[0#?@g]", codes) else r"|[ydhms:]|\[[hms]+\]"
        if found := re.fullmatch(r"\[(<[=>]?|>=?|=) *(-?\d+\.?\d*)\]", token):
            test = found[1], Decimal(found[2])
        elif re.fullmatch(rf"[0#?.,%/@]|general|e[-+]{letters}", low) or (low.isdigit() and "/" in codes):
            point = len(codes) if after == "." and not letters else point
            codes, after = (
                codes + low,
                "" if low in "0#?" else after,
            )  # text among the digits only groups them
        elif codes:
            after += text
        else:
            before += text
    places = 0 if point is None else len(re.findall("[0#?]", codes[point:]))
    return _Section(test, re.sub(r"^[ ≤<=~≈]+", "", before) if codes else before, codes, after, places)


def _literal(token: str) -> str:
    """The text that a token shows, without a sign of money."""
    if token[0] in "[_*":
        text = token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    else:
        text = token[1:] if token[0] == "\\" else token.strip('"')
    return re.sub(r"[$£€¥]", "", text)


def _moment(days: Decimal, codes: str, epoch: datetime) -> str:
    """A date in ISO 8601, or a time as on a clock, with no digit that is only the error of a float."""
    seconds, error = days * _DAY, Decimal("0.6").scaleb(days.adjusted() + 1 - DIGITS) * _DAY
    if not 0 <= days < 2_900_000:
        return "########"
    seconds = next(
        near
        for places in range(19)
        if abs((near := round(seconds, places)) - seconds) <= error or places == 18
    )
    whole, fraction = int(seconds), _digits(seconds % 1)[1:]
    dated = re.search("[yd]", codes) or not re.search("[hs]", codes) or (days > 1000 and "[" not in codes)
    if dated and days >= 61:
        return f"{epoch + timedelta(seconds=whole)}{fraction}"
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"
