"""A simulator with the habits of real ones. Run as a script, it serves itself."""

import atexit
import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

POOL, CRASHES, HANGS, SPINS, LEAVES_CHILDREN = -1, -2, -3, -4, -5  # first prices with a special effect

database = sqlite3.connect("rounds.db", isolation_level=None)
database.execute("pragma synchronous = off")
database.execute("create table if not exists rounds (price)")
atexit.register(Path("closed").touch)


def first_time(name):
    return not Path(name).exists() and not Path(name).touch()


def respond(price):
    """The first price, and how many rounds have been begun."""
    assert threading.current_thread() is threading.main_thread() and "grpc" not in sys.modules
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    count = database.execute("insert into rounds values (?)", [price[0]]).lastrowid
    if price[0] == POOL:
        with multiprocessing.Pool(2) as pool:
            assert pool.map(abs, [-1, -2]) == [1, 2]
            pool.apply_async(time.sleep, [100])  # only SIGTERM ends that child
    if price[0] in (CRASHES, LEAVES_CHILDREN) and first_time("children"):
        fork = multiprocessing.get_context("fork").Process(target=time.sleep, args=[100], daemon=True)
        fork.start()
        programs = [] if __name__ == "__main__" else [subprocess.Popen(["sleep", "100"]).pid]
        print(os.getpid(), fork.pid, *programs, flush=True)
        if price[0] == CRASHES:
            os.kill(os.getpid(), signal.SIGKILL)
        sum(range(10**10))  # holds the interpreter, as compiled code does
    if price[0] == HANGS and first_time("hung"):
        time.sleep(100)
    if price[0] == SPINS and first_time("spun"):
        sum(range(10**10))
    return [price[0], count], 1.0


if __name__ == "__main__":
    from watchlearn.follower import serve

    seen = []
    serve(lambda price: seen.append(price) or respond(price), 2, listen="127.0.0.1:0", round_limit=2)
    print("the closure saw", len(seen))
