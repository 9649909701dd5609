"""Users' text, made fit to show."""


def printable(text: str, most: int | None = None) -> str:
    """`text` on one line, its control characters spelled out, and its middle cut beyond `most` characters."""
    if not text.isprintable():
        text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
    if most is None or len(text) <= most:
        return text
    tail = (most - 3) // 3
    return f"{text[: most - 3 - tail]}...{text[-tail:]}"


def counted(count: int, noun: str) -> str:
    """Such as "1 slot" or "1,200 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
