"""Break the paper's methods on purpose, in a copy of the project, and see that the tests notice each break.

python -m scripts.breaks [WORDS OF A BREAK'S NAME]
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "leader" / "methods" / "paper"
# For each: its file, what that says, and what the break puts there.
BREAKS = {
    "a step 100 times too long": ("descent.py", "price - eta *", "price - 100 * eta *"),
    "the last iterate for the mean": ("descent.py", "goal.post(total / steps)", "goal.post(price)"),
    "no shrinking": ("search.py", "body.shrunk(min(delta, 0.45))", "body"),
    "ZOO's objective reversed": ("search.py", "return -found.payoff", "return found.payoff"),
    "one sample for s": ("search.py", "repeat(seen.price, plan.samples)", "repeat(seen.price, 1)"),
    "practical, no shrinking": ("practical_search.py", "min(alpha / (8 * spread), _PILOT_DELTA)", "0"),
    "practical, objective reversed": ("practical_search.py", "> 1) - seen.payoff", "> 1) + seen.payoff"),
    "practical, too few samples": ("practical_queries.py", "(rounds)) > accuracy", "(rounds)) > math.inf"),
}
_TESTS = ("tests/paper/test_steps.py", "tests/paper/test_claims.py")
_COPIED = ("watchlearn", "leader", "follower", "arena", "scripts", "tests", "examples")


def first_red(file: str, right: str, wrong: str) -> str | None:
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        shutil.copy(ROOT / "pyproject.toml", copy)
        for folder in _COPIED:
            shutil.copytree(
                ROOT / folder, copy / folder, symlinks=True, ignore=shutil.ignore_patterns("node_*")
            )
        broken = copy / PAPER.relative_to(ROOT) / file
        broken.write_text(broken.read_text("utf-8").replace(right, wrong), "utf-8")
        pytest = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-k", "not has_its_place", *_TESTS]
        done = subprocess.run(pytest, cwd=copy, capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(f"The tests could not be run:\n{done.stdout}{done.stderr}")
    found = re.search(r"^FAILED \S+::(.*?)( - .*)?$", done.stdout, re.MULTILINE)
    return found and found[1]


if __name__ == "__main__":
    unnoticed = 0
    for name, edit in BREAKS.items():
        if " ".join(sys.argv[1:]) in name:
            red = first_red(*edit)
            unnoticed += red is None
            print(f"{name}: {f'caught by {red}' if red else 'NOT NOTICED'}", flush=True)
    sys.exit(unnoticed > 0)
