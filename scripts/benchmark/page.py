"""Put the study's sections between their markers in a page."""

import re
from collections.abc import Mapping
from pathlib import Path

_MARKED = re.compile(r"(<!-- benchmark:([a-z-]+) -->\n).*?(<!-- /benchmark -->)", re.DOTALL)


def rewrite(page: Path, sections: Mapping[str, str]) -> None:
    old = page.read_text(encoding="utf-8")
    new = _MARKED.sub(lambda found: f"{found[1]}\n{sections[found[2]]}\n\n{found[3]}", old)
    if new != old:
        page.write_text(new, encoding="utf-8")
