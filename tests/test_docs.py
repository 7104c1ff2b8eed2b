"""The manual's examples run, and its links lead somewhere.

A fence opened as `sh run` or `python run` is run, and one opened as `LANGUAGE file=NAME` is saved. A page's
blocks run in order, in one folder that holds a copy of examples/. Its Python blocks share a namespace.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.manual import PAGES, ROOT, markers, source

FENCE = re.compile(r"^```(\w*) *(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    return [block for block in FENCE.findall(page.read_text("utf-8")) if block[1]]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    for language, use, text in blocks(page):
        if use.startswith("file="):
            path = tmp_path / use.removeprefix("file=")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        elif (language, use) == ("python", "run"):
            exec(compile(text, page.name, "exec"), namespace)
        else:
            assert (language, use) == ("sh", "run")
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, timeout=150)
            assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", page.read_text("utf-8"))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_the_architecture_page_names_real_files():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    tops = "leader", "follower", "watchlearn", "arena", "scripts"
    files = [path.as_posix() for top in tops for path in (ROOT / top).rglob("*.py")]
    named = set(re.findall(r"[\w/]+\.py\b", page)) - {"follower.py", "measures/NAME.py"}  # which are examples
    assert named and [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_each_marked_table_has_a_study_or_a_script_and_each_of_those_has_a_table():
    written = {source(name) for name in markers() if not name.startswith("benchmark-")}
    studies = [
        path for path in (ROOT / "scripts/studies").glob("*.toml") if "[ranges" not in path.read_text()
    ]
    scripts = [path for path in (ROOT / "scripts/measures").glob("*.py") if "def table(" in path.read_text()]
    assert None not in written and {*studies, *scripts} <= written


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_table_of_figures_is_typed(page):
    """A table of which most cells begin with a number has figures, unless it gives defaults or limits."""
    text = re.sub(r"(?s)<!-- arena:.*?<!-- /arena -->", "", page.read_text("utf-8"))
    for table in re.findall(r"(?m)(?:^\|.*\n)+", text):
        heading, _, *rows = table.splitlines()
        cells = [cell.strip() for row in rows for cell in row.strip("|").split("|")[1:]]
        numbers = sum(bool(re.match(r"[−+]?\d", cell)) for cell in cells)
        assert numbers <= len(cells) / 2 or re.search("default|limit|needs", heading), heading
