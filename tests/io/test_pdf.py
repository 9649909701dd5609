"""Pictures as PDF."""

import warnings
from dataclasses import replace

import pytest

from kvisits import InputError, Instance, balance, plan, solve, stagger
from kvisits.io import read_tasks, save
from kvisits.io.files import noted

KINDS = {
    "lanes": lambda: plan([2, 4, 8], exact=True, workers=1),
    "timeline": lambda: balance([3, 2, 1], workers=1),
    "gaps": lambda: solve([50] * 41, workers=1),
    "loads": lambda: stagger([2, 4, 4], workers=1),
    "ratios": lambda: stagger([20, 40], durations=5, by="wait", workers=1),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_pdf_has_truetype_text_and_nothing_of_when_it_was_made(kind, tmp_path, monkeypatch):
    result, path, saved = KINDS[kind](), tmp_path / "t.PDF", set()
    for seconds in 1, 2:
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(seconds * 10**9))
        save(replace(result, seconds=seconds), path)
        saved.add(path.read_bytes())
    [pdf] = saved
    assert pdf.startswith(b"%PDF-") and list(tmp_path.iterdir()) == [path]
    assert b"/FontFile2" in pdf and b"/ToUnicode" in pdf
    assert b"/Type3" not in pdf and b"/CreationDate" not in pdf


@pytest.mark.parametrize("suffix", ["pdf", "png", "svg"])
@pytest.mark.parametrize(("name", "missing"), [("$\\no{$ (\x00\x1b é", False), ("温度 \N{FIRE}", True)])
def test_the_only_remark_on_names_is_one_note_of_missing_letters(suffix, name, missing, tmp_path, caplog):
    result = solve(Instance([2, 3], names=[name, "b"]), workers=1)
    with noted() as notes, warnings.catch_warnings(action="error"):
        save(result, tmp_path / f"t.{suffix}")
    assert ["the font lacks" in own for own in notes] == [True] * (missing and suffix != "svg")
    assert not caplog.records


def test_a_pdf_is_refused_as_input(tmp_path):
    save(KINDS["lanes"](), tmp_path / "t.pdf")
    with pytest.raises(InputError, match="this is PDF"):
        read_tasks(tmp_path / "t.pdf")
