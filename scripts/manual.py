"""Shows a table of figures as it is measured, and puts it into the manual."""

from collections.abc import Iterable
from pathlib import Path

from watchlearn.arena.manual import require_markers, rewrite

_DOCS = Path(__file__).parents[1] / "docs"


def show(page: str, name: str, rows: Iterable[list[str]], write: bool) -> None:
    """The first row is the heading. With `write` the table goes below `<!-- arena:PAGE-NAME -->`."""
    file, marker, lines = _DOCS / f"{page}.md", f"{page}-{name}", []
    if write:
        require_markers(file, marker)
    print(f"\n{name}\n")
    for cells in rows:
        lines.append(f"| {' | '.join(cells)} |" + f"\n|{' --- |' * len(cells)}" * (not lines))
        print(lines[-1], flush=True)
    if write:
        rewrite(file, marker, "\n".join(lines))
