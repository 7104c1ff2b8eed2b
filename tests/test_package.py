"""The product as installed outside the checkout, and what its parts may import."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {"watchlearn": "watchlearn"} | {
    side: f"watchlearn/{side}" for side in ("leader", "follower", "arena")
}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_is_whole_and_runs_the_demo(source, tmp_path):
    copy, home = tmp_path / "source", tmp_path / "home"
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    shipped = [path.relative_to(copy) for path in copy.glob("*/**/*") if path.is_file()]
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        run(*pip, "wheel", *offline, "./source", cwd=tmp_path)
        (wanted,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-c", "user.name=Watchlearn", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run(*git, *words, cwd=copy)
        wanted = f"git+{copy.as_uri()}"
    run(*pip, "install", *offline, "--target", "site", wanted, cwd=tmp_path)
    clone = copy.rename(tmp_path / "clone")

    site = tmp_path / "site"
    assert [p for p in shipped if not site.joinpath(PACKAGES[p.parts[0]], *p.parts[1:]).exists()] == []
    if source == "git":  # the same files have come, so they need not run twice
        return

    # A new environment that sees the copy and our libraries, but not the editable install.
    run(sys.executable, "-m", "venv", "--without-pip", home, cwd=tmp_path)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (libraries / "copy.pth").write_text(f"{site}\n{Path(np.__file__).parents[1]}\n")
    (home / "follower.py").write_text("raise SystemExit('the user has a follower.py too')")
    python = home / "bin" / "python"
    assert run(python, "-c", "import watchlearn.leader as w; print(w.__file__)", cwd=home).startswith(
        str(site)
    )
    result = json.loads(run(python, site / "bin" / "watchlearn", "demo", "--json", cwd=home))
    assert result["status"] == "converged" and result["gain"] > 0
    # In the clone's root, the source folder hides the install.
    example = "import watchlearn.leader as w, watchlearn.follower; print(w.__file__)"
    assert str(clone / "leader") in run(python, "-c", example, cwd=clone)


def test_neither_side_is_imported_by_its_installed_name():
    """import-linter knows the sides as `leader` and `follower`, so it would miss these."""
    installed = re.compile(
        r"^\s*(from|import) watchlearn(\.| import .*\b)(leader|follower|arena)\b", re.MULTILINE
    )
    sources = [path for folder in PACKAGES.keys() - {"arena"} for path in (ROOT / folder).rglob("*.py")]
    code = {path: re.sub(r'(?s)""".*?"""', "", path.read_text("utf-8")) for path in sources}
    assert [os.path.relpath(path, ROOT) for path in sources if installed.search(code[path])] == []
