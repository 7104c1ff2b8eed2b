"""What other processes use. It needs Linux."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from its parent's size, so a fresh parent starts it and waits for it.
_PARENT = """import os, subprocess, sys
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(f"\\n{used.ru_utime + used.ru_stime} {used.ru_maxrss}")
sys.exit(bool(status))"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float  # of all its processes
    megabytes: float  # of the largest
    printed: str


def cost(folder: Path, *words: object) -> Cost:
    """Of a Python process with these arguments."""
    command, began = [sys.executable, "-c", _PARENT, sys.executable, *map(str, words)], time.monotonic()
    output = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
    printed, _, used = output.rstrip().rpartition("\n")
    cpu, kibibytes = map(float, used.split())
    return Cost(time.monotonic() - began, cpu, kibibytes * 1024 / 1e6, printed)


def watchlearn(folder: Path, *words: object) -> Cost:
    return cost(folder, "-P", "-m", "watchlearn.leader", *words)


def cpu_seconds(pid: int) -> float:
    """Of a running process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    ticks = sum(int(field) for each in (pid, *children) for field in _stat(int(each))[11:13])
    return ticks / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int) -> float:
    """Resident memory; 0 for a child that has ended and is not yet waited for."""
    return int(_stat(pid)[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
