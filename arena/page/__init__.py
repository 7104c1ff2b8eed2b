"""A study's page: one HTML file that needs no other, and each of its figures as SVG and PDF."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from ..columns import shown
from ..folder import Folder
from ..results import Results
from .drawing import draw
from .figures import Pair, against_keys, against_rounds

_MOST_PAIRS = 12  # of each kind: a figure takes a tenth of a second, and nobody reads a hundred
_MOST_FAILURES = 30


def write_page(results: Results, folder: Folder) -> Path:
    for suffix in ("svg", "pdf"):
        for stale in (folder.path / "figures").glob(f"[0-9][0-9]-*.{suffix}"):
            stale.unlink()
    groups, sections, count = results.groups, [], 0
    names = list(dict.fromkeys(group.name for group in groups))
    for title, pairs in (
        ("Across the sweep", list(against_keys(groups))),
        ("Round by round", list(against_rounds(groups))),
    ):
        drawn = [_drawn(pair, (count := count + 1), names, folder) for pair in pairs[:_MOST_PAIRS]]
        sections.append({"title": title, "pairs": drawn, "left_out": len(pairs) - len(drawn)})
    header, rows = results.summary()
    failures = Counter((run.method, _setting(run.labels), end.reason) for run, end in results.failures)
    return folder.write(
        "index.html",
        render(
            "study.html",
            study=results.study,
            header=header,
            rows=rows,
            sections=sections,
            failed=len(results.failures),
            failures=failures.most_common(_MOST_FAILURES),
        ),
    )


def render(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template).render(**values)


def _drawn(pair: Pair, number: int, names: list[str], folder: Folder) -> dict[str, Any]:
    figures = []
    for chart in pair.charts:
        words = re.sub(r"[^a-z0-9.]+", "-", f"{chart.score} by {chart.key} {_setting(pair.setting)}".lower())
        name = f"figures/{number:02}-{words[:80].strip('-.')}"
        svg, pdf, inline = draw(chart, names, name)
        folder.write(f"{name}.svg", svg)
        folder.write(f"{name}.pdf", pdf)
        figures.append({"name": name, "svg": inline})
    return {"title": _setting(pair.setting), "figures": figures}


def _setting(labels: Mapping[str, Any]) -> str:
    return ", ".join(
        shown(value) if key in ("case", "found") else f"{key} {shown(value)}" for key, value in labels.items()
    )
