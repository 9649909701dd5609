"""Pieces of C text."""

from collections.abc import Iterator

from kvisits.values import Ints

LARGEST_ON_AVR = 32_767  # bytes of an array

# With PROGMEM alone, avr-gcc merges a table with an equal one in RAM, and then misreads one of the two.
FLASH = """\
#ifndef KVISITS_FLASH /* An AVR copies a constant table to RAM, unless it is declared and read like this. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define KVISITS_FLASH(name) __attribute__((section(".progmem.kvisits." #name)))
#define KVISITS_READ(x) \\
    (sizeof(x) == 1 ? pgm_read_byte(&(x)) : sizeof(x) == 2 ? pgm_read_word(&(x)) : pgm_read_dword(&(x)))
#else
#define KVISITS_FLASH(name)
#define KVISITS_READ(x) (x)
#endif
#endif
"""

_CHUNK = 1 << 16


def c_function(comment: str, signature: str, *body: str | Iterator[str]) -> Iterator[str]:
    """The body has lines, and arrays that bring their own indent."""
    yield f"\n/* {comment} */\nstatic inline {signature} {{\n"
    for piece in body:
        yield from [f"    {piece}\n"] if isinstance(piece, str) else piece
    yield "}\n"


def c_array(declaration: str, values: Ints, indent: str = "") -> Iterator[str]:
    yield f"{indent}static const {declaration} = {{\n"
    for low in range(0, len(values), _CHUNK):
        chunk = values[low : low + _CHUNK].tolist()
        yield "".join(f"{indent}    {str(chunk[i : i + 16])[1:-1]},\n" for i in range(0, len(chunk), 16))
    yield f"{indent}}};\n"
