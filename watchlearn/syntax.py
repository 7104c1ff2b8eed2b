"""What a person most likely meant by a line that is not valid TOML."""

import re

_QUOTED = r"""("[^"]*"|'[^']*')"""
_SHOWN = 60

# Each pattern is tried on the line without its quoted text and its comment.
_REMEDIES = (
    (r"^\s*```", "remove that line"),
    (r"[“”„‘’]", 'use straight quotes, as in "tea"'),
    (r"[^\S \t]", "replace its non-breaking space with a plain one"),
    (r"^\s*[\w.-]+\s*:", "write key = value"),
    (r"=\s*$", "give a value after ="),
    (r"=\s*-?\d+,\d", "write numbers like 1234.5, and lists in brackets"),
    (r"[$€£¥%]", "write the number without a currency or percent sign"),
    (r"(?<![\w.])\.\d|\d\.(?!\w)", "put a digit on both sides of the decimal point"),
    (r"\b(True|False|TRUE|FALSE|Inf|INF|NaN)\b", "write true, false and inf in lower case"),
    (r"[\"']", "close the quotes"),
    (r"=.*?(?<![\w.])(?!inf\b|true\b|false\b)[^\W\d][\w-]*+(?!\s*=)", 'put text in quotes, as in "tea"'),
)


def explain(text: str, complaint: str) -> str:
    """The place, cause and remedy, from the file's text and the parser's complaint."""
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", complaint)
    if found is None:
        return f": is not valid TOML ({complaint}); close each bracket and quote"
    cause, number = found[1][:1].lower() + found[1][1:], int(found[2])
    line = text.split("\n")[number - 1].strip(" \t")
    shown = line if len(line) <= _SHOWN else line[: _SHOWN - 3] + "..."
    return f", line {number}: is not valid TOML ({cause}): {shown}; {_remedy(line, cause, number)}"


def _remedy(line: str, cause: str, number: int) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "it is there twice, so remove one"
    if "hex value" in cause or "unescaped" in cause:
        return "write paths with forward slashes"
    if "array" in cause and "unclosed" in cause:
        return "separate a list's entries with commas, and end it with ]"
    bare = re.sub(_QUOTED, "0", line[:1000]).partition("#")[0]
    for pattern, remedy in _REMEDIES:
        if re.search(pattern, bare):
            return remedy
    if number == 1 and "=" not in bare:
        return "check that this is the right file"
    return "correct that line, or begin it with # if it is a comment"
