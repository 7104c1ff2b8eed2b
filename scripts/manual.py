"""Measure tables of the manual anew, and write each between its markers.

The table below <!-- arena:NAME --> comes from the study scripts/studies/NAME.toml, or from the bundled study
of that name. What the arena can't play, such as a speed, comes from `table()` in scripts/measures/NAME.py,
which yields the heading and then the rows. Other flags go to the arena.
"""

import argparse
import importlib
import re
import sys
from pathlib import Path

from watchlearn.arena import cli
from watchlearn.arena.manual import rewrite
from watchlearn.arena.results import markdown
from watchlearn.arena.study import BUNDLED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def markers() -> dict[str, list[Path]]:
    """Each table's name, and the pages that show it."""
    found: dict[str, list[Path]] = {}
    for page in PAGES:
        for name in re.findall(r"^<!-- arena:(\S+) -->$", page.read_text("utf-8"), re.MULTILINE):
            found.setdefault(name, []).append(page)
    return found


def source(name: str) -> Path | None:
    studies = (folder / f"{name}.toml" for folder in (ROOT / "scripts" / "studies", BUNDLED))
    script = ROOT / "scripts" / "measures" / f"{name.replace('-', '_')}.py"
    return next((file for file in (*studies, script) if file.is_file()), None)


def measure(name: str, flags: list[str]) -> str:
    if (file := source(name)) is None:
        sys.exit(f"{name}: has no study and no script; the text beside its table names the command")
    if file.suffix == ".py":
        rows = []
        for row in importlib.import_module(f"scripts.measures.{file.stem}").table():
            rows.append([str(cell) for cell in row])
            print(*row, sep=" | ", flush=True)
        return markdown(rows[0], rows[1:])
    folder, command = ROOT / "build" / "studies" / name, "worst" if "[ranges" in file.read_text() else "run"
    if code := cli.main([command, str(file), "--in-process", "--no-page", "--output", str(folder), *flags]):
        sys.exit(code)
    return "" if "--check" in flags else (folder / "summary.md").read_text("utf-8")


def main() -> None:
    pages = markers()
    parser = argparse.ArgumentParser("scripts/figures", description=__doc__, allow_abbrev=False)
    parser.add_argument("names", nargs="+", choices=list(pages), metavar="NAME", help=", ".join(pages))
    parser.add_argument("--dry", action="store_true", help="leave the manual as it is")
    asked, flags = parser.parse_known_args()
    whole = not any(flag.startswith(("--case", "--first-seed", "--check")) for flag in flags)
    for name in asked.names:
        table = measure(name, flags)
        for page in pages[name] if whole and not asked.dry else ():
            rewrite(page, name, table)


if __name__ == "__main__":
    main()
