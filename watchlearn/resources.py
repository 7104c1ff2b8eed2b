"""The memory that this process may still take."""

import math
import os
import re
import resource
from contextlib import suppress
from pathlib import Path

_GROUP = Path("/sys/fs/cgroup")


def free_memory() -> float:
    """In bytes: the least that the machine, a container and `ulimit -v` leave. Infinite where none says."""
    left = [math.inf]
    with suppress(OSError, ValueError):
        left.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        left.append(_field(Path("/proc/meminfo"), "MemAvailable") * 1024)
    with suppress(OSError, ValueError):  # a container without a limit says "max"
        left.append(int((_GROUP / "memory.max").read_text()) - _field(_GROUP / "memory.stat", "anon"))
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        left.append(limit)
        with suppress(OSError, ValueError):
            left.append(limit - _field(Path("/proc/self/status"), "VmSize") * 1024)
    return max(min(left), 0)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def _field(path: Path, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", path.read_text(), re.MULTILINE)
    return int(found[1] if found else "")
