"""What the title of a column means, and which column plays each role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence, Set
from functools import lru_cache
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.model.titles import Role
from kvisits.model.units import unit_named

NO_COLUMN = "none"  # as the user's pick for a role

_CHINESE = re.compile(r"[\u4e00-\u9fff]+$")
_OTHER_WORDS = re.compile(
    r"headline|dead(time|zone)|inte(gr|rn)al|repeate[dr]|visit(ed|ors?)|wc(rt|ec)|mincap|.+t(ype|ier)"
)


class Choice(NamedTuple):
    """The column of a role, by its index."""

    column: int
    twins: Sequence[int] = ()  # as good, and so they must hold the same values
    rivals: Sequence[int] = ()  # not as good
    guessed: bool = False  # its title is none of the usual ones


@lru_cache(10_000)
def read_title(title: str) -> tuple[str, str, str]:
    """Split "Max. gap (ms)" into its words, its unit, and whatever stands in brackets."""
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:200]))
    bracket = re.search(r"[(\[]\s*(?:in )?([^()\[\]]*)[)\]]", title)
    words = re.findall(r"[^\W_]+", title.replace(bracket[0], " ") if bracket else title)
    words = [word for word in words if not _CHINESE.match(word)] or words  # a title in two languages
    remark = bracket[1] if bracket else ""
    unit = unit_named(remark)
    if not unit and len(words) > 1 and (unit := unit_named(words[-1])):
        words = words[: -2 if words[-2].lower() == "in" else -1]
    return " ".join(words).casefold(), unit or "", remark


def with_minimum_spelt(titles: list[str]) -> list[str]:
    """The titles with "minimum" for each "min" that has a "max" beside it, and so means no minutes."""
    word, known = r"(?i)(?<=[\W_])min(?![a-z])", {title.lower() for title in titles}
    return [
        re.sub(word, "minimum", title) if re.sub(word, "max", title).lower() in known else title
        for title in titles
    ]


def matching(pattern: str, titles: Sequence[str]) -> list[int]:
    """The indices of the titles whose words match."""
    return [index for index, title in enumerate(titles) if re.fullmatch(pattern, read_title(title)[0])]


def picked(pick: str, titles: Sequence[str]) -> list[int]:
    """The columns that the user may mean: by title, in any case or without the unit, or by number from 1."""
    if re.fullmatch(r"[0-9]{1,9}", pick):
        title = "".join(titles[int(pick) - 1 : int(pick)])
        return [int(pick) - 1] if re.match(r"\s*[^\d\s]", title) else []
    forms = str.strip, _folded, lambda text: read_title(text)[0]
    for form in forms[: 2 if read_title(pick)[1] else 3]:
        if found := [index for index, title in enumerate(titles) if form(title) == form(pick) != ""]:
            return found
    return []


def _folded(title: str) -> str:
    return " ".join(title.casefold().replace("minimum", "min").split())


def role_named(name: str, roles: Mapping[str, Role]) -> str | None:
    """The role that the user means by this name."""
    key = read_title(name)[0]
    usual = (own for own, role in roles.items() if not role.spare and re.fullmatch(role.titles, key))
    return key if key in roles else next(usual, None)


def choose(
    titles: list[str],
    numeric: Set[int],
    roles: Mapping[str, Role],
    needed: list[str],
    picks: Mapping[str, str],
) -> dict[str, Choice]:
    """The column of each role that the table has. `numeric` are the columns of numbers."""
    given = {name: picked(pick, titles) for name, pick in picks.items() if pick != NO_COLUMN}
    for name in [name for name, found in given.items() if not found]:
        raise InputError(f"--column: there is no column {picks[name]!r}")
    taken = {found[0] for found in given.values()}
    free = ["" if index in taken else title for index, title in enumerate(titles)]
    for name in [name for name, role in roles.items() if role.beside and name not in picks]:
        given |= _set_apart(name, roles, free, numeric, picks)
    chosen: dict[str, Choice] = {}
    for name, role in roles.items():
        if name in given:
            chosen[name] = Choice(given[name][0], given[name][1:])
        elif name in picks or role.beside:
            continue
        elif role.spare:
            fitting = matching(role.titles, titles) + matching(role.loose, titles)
            if fitting := [index for index in fitting if role.numeric or not read_title(titles[index])[1]]:
                chosen[name] = Choice(fitting[0])  # "Length (ms)" does not fit a size
        elif choice := _best(role, free, numeric, name in needed, chosen.get("frame")):
            chosen[name] = choice
    for name in needed:
        if chosen.keys().isdisjoint((name, *roles[name].unless)):
            raise InputError(f"no column is left for the {name}: give --column {name}=TITLE")
    used = {choice.column for choice in chosen.values()}
    for name, role in roles.items():
        suspects = numeric if role.numeric else set() if name in chosen else set(range(len(titles))) - numeric
        for index in sorted(suspects - used if name not in picks else ()):
            if meant := misspelt(titles[index], role):
                kept = titles[chosen[name].column] if name in chosen else NO_COLUMN
                raise InputError(
                    f"the title {titles[index]!r} is unknown: did you mean {meant!r}? If so, correct it; "
                    f"if not, give --column {option(name, kept)}"
                )
    return chosen


def _set_apart(
    name: str, roles: Mapping[str, Role], free: list[str], numeric: Set[int], picks: Mapping[str, str]
) -> dict[str, list[int]]:
    """Take a role's column out of the `free` ones, unless the role that it stands beside needs it."""
    other = roles[name].beside
    for index in matching(roles[name].titles, free)[:1]:
        title, free[index] = free[index], ""
        if (
            other in picks
            or not roles[other].fits(read_title(title)[0])
            or _best(roles[other], free, numeric, False, None)
        ):
            return {name: [index]}
        free[index] = title
    return {}


def _best(
    role: Role, titles: list[str], numeric: Set[int], needed: bool, frame: Choice | None
) -> Choice | None:
    usual, loose, last = (matching(pattern, titles) for pattern in (role.titles, role.loose, role.last))
    loose = [index for index in loose if index not in usual]
    last = [index for index in last if index not in usual + loose and "%" not in titles[index]]
    best = usual + [index for index in loose if role.numeric and index in numeric]
    if len(best) > 1 and frame and frame.column in best:  # "Message Name" beside "Signal Name"
        best.remove(frame.column)
    others = [index for index in loose + last if index not in best and (index in numeric or not role.numeric)]
    if role.numeric:
        best = best or others or (loose + last)[:needed]
    if not (best := best or others[:1]):
        return None
    rivals = [index for index in others if index not in best]
    return Choice(best[0], best[1:], rivals, guessed=role.numeric and not usual)


def option(role: str, title: str) -> str:
    """The value of --column, as one types it."""
    text = f"{role.replace(' ', '-')}={title}"
    return text if re.fullmatch(r"[\w=-]+", text) else f'"{text}"'


def misspelt(title: str, role: Role) -> str | None:
    """The usual title that this one, or a word in it, misses by a slip of the hand."""
    key = read_title(title)[0]
    if role.fits(key):
        return None
    joined, words = key.replace(" ", ""), key.split() if role.numeric else []
    for meant in role.words:
        plain = meant.replace(" ", "")
        if joined == plain or any(is_near(word, plain) for word in (joined, *words)):
            return meant
    return None


def is_near(word: str, meant: str) -> bool:
    """Whether `word` is `meant` with a letter wrong, lost, added or swapped, or two of them if it is long."""
    if word.removesuffix("s") == meant.removesuffix("s") or _OTHER_WORDS.fullmatch(word):
        return False
    if len(meant) < 6:  # "same" and "game" are no slips for "name"
        return word[:1] == meant[0] and _within(word, meant, 1)
    return _within(word, meant, 2 if len(meant) > 7 and word[:3] == meant[:3] else 1)


def _within(one: str, other: str, edits: int) -> bool:
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    if not one or not other or not edits:
        return max(len(one), len(other)) <= edits
    swapped = one[1:2] + one[0] + one[2:]
    rests = (one[1:], other[1:]), (one[1:], other), (one, other[1:]), (swapped, other)
    return any(_within(*rest, edits - 1) for rest in rests)
