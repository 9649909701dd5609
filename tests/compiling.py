"""C programs that use a header, run on the host."""

import shutil
import subprocess
from pathlib import Path

import pytest

WARNINGS = ["-pedantic", "-Wall", "-Wextra", "-Werror"]


def compiled(body, top='#include "bus.h"', compiler="cc -std=c99"):
    """The lines that a program prints, built in the present folder with `body` as its main function."""
    if not shutil.which(compiler.split()[0]):
        pytest.skip("needs a compiler")
    Path("main.c").write_text(f"#include <stdio.h>\n{top}\nint main(void) {{ {body} }}\n", encoding="utf-8")
    subprocess.run([*compiler.split(), *WARNINGS, "main.c", "-o", "main"], check=True)
    return subprocess.check_output(["./main"], text=True).splitlines()
