"""Pictures do not depend on the user's Matplotlib settings, and leave them as they were."""

import os
import subprocess
import sys

SETTINGS = """
backend: qtagg
text.usetex: True
font.family: serif
font.sans-serif: No Such Font
font.size: 30
xtick.labelsize: 20
xtick.direction: in
axes.facecolor: black
axes.grid: True
figure.autolayout: True
figure.dpi: 20
image.cmap: gray
savefig.bbox: tight
savefig.dpi: 10
savefig.pad_inches: 2
savefig.transparent: True
svg.fonttype: path
pdf.fonttype: 3
pdf.use14corefonts: True
no.such.key: 1
"""
DRAW = """
import os, pickle, sys
from pathlib import Path
import kvisits
from kvisits.density import plot_two_level
from kvisits.io import save

environment = dict(os.environ)
result = kvisits.solve([2, 4, 4], workers=1)
Path("notebook.svg").write_text(result._repr_svg_(), encoding="utf-8")
import matplotlib
before = dict(matplotlib.rcParams.copy())
save(result, "timeline.png")
save(result, "timeline.pdf")
save(kvisits.stagger([2, 4, 4], workers=1), "loads.svg")
pickle.loads(pickle.dumps(plot_two_level(20))).savefig("density.png")
assert dict(matplotlib.rcParams.copy()) == before and os.environ == environment
assert "matplotlib.pyplot" not in sys.modules
print(before["font.size"], before["backend"])
"""


def python(folder, settings, backend, *arguments):
    folder.mkdir(exist_ok=True)
    (folder / "matplotlibrc").write_bytes(settings)
    environment = os.environ | {"MPLBACKEND": backend}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done.returncode, done.stdout, done.stderr


def test_pictures_are_the_same_under_any_settings(tmp_path):
    assert python(tmp_path / "plain", b"", "pdf", "-c", DRAW) == (0, "10.0 pdf\n", "")
    assert python(tmp_path / "odd", SETTINGS.encode(), "nonsense", "-c", DRAW) == (0, "30.0 qtagg\n", "")
    for name in ("notebook.svg", "timeline.png", "timeline.pdf", "loads.svg", "density.png"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "odd" / name).read_bytes(), name


def test_settings_that_stop_matplotlib_from_loading_are_named(tmp_path):
    code, _, err = python(tmp_path, b"# caf\xe9", "", "-m", "kvisits", "solve", "2", "-o", "t.svg")
    assert (code, len(err.splitlines())) == (2, 1) and "matplotlibrc" in err
