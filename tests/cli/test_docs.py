import ast
import pkgutil
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from kvisits import __version__
from kvisits.cli import COMMANDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODES = {"infeasible": 1, "invalid": 1, "Stretching": 1}


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search(r"\$ kvisits|```python", text_of(page))],
    ids=lambda page: page.stem,
)
def test_the_examples_work_as_written(run, page):
    """Each command is run in turn. A line shown under it must be printed, where "..." stands for anything."""
    shutil.copytree(ROOT / "examples", "examples")
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$`].*\n|\n)*)", text_of(page), re.MULTILINE):
        program, *words = shlex.split(command)
        if program == "echo":
            Path(words[2]).write_text(words[0])
            continue
        code, out, err = run(*words)
        lines = list(filter(None, expected.splitlines()))
        notes = [line for line in lines if line.startswith("kvisits: ")]
        verdict = re.match(r"\w*", "".join(lines[len(notes) :]))[0]
        assert (code, len(err.splitlines())) == (CODES.get(verdict, 0), len(notes)), (command, err)
        for line in lines:
            assert re.search(".*".join(map(re.escape, line.split("..."))), err + out), (command, err + out)
    for example in re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL):
        exec(example, {})


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
                assert anchor in anchors, (page, name, anchor)


def test_the_built_pages_are_those_of_todays_code():
    for name, page in runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"].items():
        assert text_of(ROOT / "docs" / name) == page(), "run python docs/generate.py"


def test_each_name_of_the_api_page_imports_from_the_module_that_it_gives():
    sections = re.split(r"^## ", text_of(ROOT / "docs/reference/api.md"), flags=re.MULTILINE)[1:]
    paths = [f"{own.split()[0]}:{name}" for own in sections for name in re.findall(r"\n- \*\*(\w+)", own)]
    assert len(paths) > 60
    for path in paths:
        pkgutil.resolve_name(path)


def test_the_readme_has_each_command_and_each_page():
    readme = text_of(ROOT / "README.md")
    tables = "".join(re.findall(r"^\|.*", readme, re.MULTILINE))
    assert set(COMMANDS) <= set(re.findall(r"`(\w+)`", tables))
    assert all(f"({page.relative_to(ROOT).as_posix()}" in readme for page in PAGES[1:])


def test_each_table_that_a_guide_shows_is_the_start_of_an_example():
    examples = [text_of(path) for path in (ROOT / "examples").glob("*.csv")]
    shown = [own for page in PAGES for own in re.findall(r"```csv\n(.*?)```", text_of(page), re.DOTALL)]
    assert shown and all(any(example.startswith(table) for example in examples) for table in shown)


def test_the_terms_that_the_glossary_replaces_stay_out():
    retired = r"(?i)\b((least|worst|greatest) gaps?|noes|patience)\b"
    for path in [*PAGES, *(ROOT / "src").rglob("*.py"), *(ROOT / "native").rglob("*pp")]:
        if path.name != "titles.py":  # a user's column may have any title
            assert not re.findall(retired, text_of(path)), path


def test_the_source_names_only_pages_that_exist():
    for folder, pattern in ("src", "*.py"), ("benchmarks", "*.py"), ("native", "*pp"):
        for path in (ROOT / folder).rglob(pattern):
            assert all((ROOT / own).exists() for own in re.findall(r"docs/[\w/-]+\.\w+", text_of(path))), path


def test_the_version_is_the_same_everywhere():
    assert tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["version"] == __version__
    assert f"\nversion: {__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_map_of_the_paper_names_real_functions_and_tests():
    trees = (ast.parse(text_of(path)) for path in (ROOT / "tests").rglob("test_*.py"))
    tests = {node.name for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef)}
    rows = re.findall(
        r"^\|[^|]*\| (`.*`) \| (`.*`) \|$", text_of(ROOT / "docs/theory/paper.md"), re.MULTILINE
    )
    assert len(rows) > 35
    for functions, named in rows:
        assert set(re.findall(r"`(\w+)`", named)) <= tests
        for name in re.findall(r"`([\w.]+)`", functions):
            assert pkgutil.resolve_name(f"kvisits.{name}")
