"""Telling the code page of text that is not Unicode, when that can be done safely.

Any few bytes are a word in several code pages, and a detector always names one. So a guess is believed only
if the text then reads like the language: it is spelt as in Western Europe, or it is long enough and its
commonest letters are the usual ones.
"""

import re
from collections.abc import Callable
from itertools import islice

_SAMPLE = 1_000  # words
_ENOUGH = 30  # letters outside ASCII, for their frequencies to tell

# The accents of each language, and where they stand if another code page has a letter with the same byte.
_WESTERN = (
    r"[àâçéëîïôùûü]|è(?![aeiouk])|ê(?=[tmnlvp]|ch)|œ(?=[iu])",  # French
    r"[äöüßé]",  # German
    r"[áéíóúü]|ñ(?=[aeiouáéíóú])",  # Spanish
    r"[àáâçéíóôú]|ã(?=[oe])|õ(?=e)|ê(?=[nms]|\b)",  # Portuguese
    r"[àèéìòù]\b",  # Italian
    r"[åäöé]|[æø](?![aeiou])|(?<=\b[sm])ø",  # Nordic
    r"[éëï]",  # Dutch
)
_SIGNS = r"[\xa0°±µ§€·×÷–—‘’“”„«»…®™]|[²³½¼ºª](?![a-z])"  # noqa: RUF001
_ODD = r"^[^\0-~]{2}$|[^\0-~]{3}|[a-z][À-ÖØ-Þ]{2}|[a-z][“”„™][a-z]|[a-ln-z]³|\b[àèÈ][a-z]|à[b-z]{2}"


def _among(letters: str) -> Callable[[str], bool]:
    return lambda letter: letter.lower() in letters


def _coded(page: str, low: int, high: int) -> Callable[[str], bool]:
    return lambda letter: low <= int.from_bytes(letter.encode(page, "replace")) <= high


# For each code page, its language's commonest letters, and the share of a text that they at least make up.
_USUAL: dict[str, tuple[Callable[[str], bool], float]] = {
    "cp1251": (_among("оеаинтсрвлі"), 0.6),
    "cp1253": (_among("αάτοόιίεένρση"), 0.55),
    "cp1255": (_among("יוהלרבתמאשנ"), 0.6),
    "cp1256": (_among("اليمونرتبةعد"), 0.6),
    "cp874": (_among("านรอกเงมยลวดัีิ่้"), 0.55),
    "cp932": (_coded("cp932", 0x8140, 0x9872), 0.95),  # kana, and the first level of kanji
    "gbk": (_coded("gbk", 0xB0A1, 0xD7F9), 0.9),
    "cp949": (_coded("cp949", 0xB0A1, 0xC8FE), 0.95),
    "cp950": (_coded("cp950", 0xA140, 0xC67E), 0.95),
}
PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", *_USUAL)
EXAMPLES = "cp1250, cp1251, cp1252, cp1255, cp874, gbk, big5, shift-jis or euc-kr"


def code_page(data: bytes) -> tuple[str, bool]:
    """The likeliest code page that can decode `data`, and whether to believe it."""
    sample = _unusual_words(data)
    if _is_western(sample.decode("cp1252", "replace")) and _decodes(data, "cp1252"):
        return "cp1252", True
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_USUAL)).best()
    if best is None or best.encoding not in _USUAL or not _decodes(data, best.encoding):
        return "latin-1", False
    fitting = {page for page in _USUAL if _reads_well(sample, page)}
    if "cp949" in fitting:  # all of Korean is among the common characters of these
        fitting -= {"gbk", "cp950"}
    return best.encoding, fitting == {best.encoding}


def _reads_well(sample: bytes, page: str) -> bool:
    usual, share = _USUAL[page]
    letters = [letter for letter in sample.decode(page, "replace") if not letter.isascii()]
    enough = len(letters) >= _ENOUGH and len(set(letters)) >= _ENOUGH // 2
    return enough and "\ufffd" not in letters and sum(map(usual, letters)) >= share * len(letters)


def _unusual_words(data: bytes) -> bytes:
    """The first words that are not ASCII. The second byte of an East Asian letter may be one from @ to ~."""
    start = re.search(rb"[\x80-\xff]|$", data)
    low = max(0, start.start() - 100) if start else 0
    words = (word[0] for word in re.finditer(rb"[@-~\x80-\xff]{1,1000}", data[low : low + (1 << 20)]))
    return b" ".join(islice((word for word in words if not word.isascii()), _SAMPLE))


def _is_western(text: str) -> bool:
    """Whether the words are spelt as in Western languages, and most of them as in the same one."""
    words = text.split(" ")
    plain = [re.sub(_SIGNS, " ", word.lower()) for word in words if not re.search(_ODD, word)]
    fits = [[re.sub(accents, "", word).isascii() for accents in _WESTERN] for word in plain]
    in_one = max(map(sum, zip(*fits, strict=True)), default=0)
    return sum(map(any, fits)) >= 0.98 * len(words) and in_one >= 0.8 * len(words)


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True
