"""A second process of the follower: how it starts, and why it never outlives the first."""

import os
import subprocess
import sys
from contextlib import suppress

from watchlearn.worker import Guard

from .channel import Channel

LEAVING_SECONDS = 5.0  # for a user's code to close its files and run its exit handlers


class Partner:
    """`main()` of a neighbouring module, in a fresh interpreter that is first sent `task`.

    It runs in a process group that is killed when this process ends, and with it all that it has started.
    """

    def __init__(self, module: str, task: object) -> None:
        self._guard = Guard()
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
        assert self._guard.process.stdin
        with suppress(OSError):
            os.setpgid(0, self._guard.pid)
        self._guard.process.stdin.close()

    def end(self, grace: float = 0.0, *, whole_group: bool = True) -> int:
        """Hang up, give it `grace` seconds to leave, and return its exit code."""
        self.channel.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace)
        if whole_group:
            self._guard.kill_group()
        self._guard.dismiss()
        self.process.kill()
        return self.process.wait()
