"""A second process of the follower: how it starts, and why it never outlives the first."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from .channel import Channel

LEAVING_SECONDS = 5.0  # for a user's code to close its files and run its exit handlers
# The shell's input closes however its parent ends. It then kills its process group, with no help from Python,
# which compiled code may be holding.
_GUARD = "trap '' HUP INT TERM; read _; kill -s KILL 0"


class Partner:
    """`main()` of a neighbouring module, in a fresh interpreter that is first sent `task`.

    It runs in a process group that is killed when this process ends, and with it all that it has started.
    """

    def __init__(self, module: str, task: object) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0
        )
        with Channel.to_child() as (self.channel, files):
            # -P keeps the user's folder off the import path.
            command = [sys.executable, "-P", "-c", f"from {__package__}.{module} import main; main()"]
            self.process = subprocess.Popen(
                [*command, *map(str, files)],
                stdin=subprocess.DEVNULL,
                pass_fds=files,
                process_group=self._guard.pid,
            )
        self.channel.send(task)

    def adopt_this_fork(self) -> None:
        """Called in a fork of the first process, which then ends with it too."""
        assert self._guard.stdin
        with suppress(OSError):
            os.setpgid(0, self._guard.pid)
        self._guard.stdin.close()

    def end(self, grace: float = 0.0, *, whole_group: bool = True) -> int:
        """Hang up, give it `grace` seconds to leave, and return its exit code."""
        self.channel.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace)
        if whole_group:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
        self._guard.kill()
        self._guard.communicate()
        self.process.kill()
        return self.process.wait()


def describe_exit(code: int) -> str:
    return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"
