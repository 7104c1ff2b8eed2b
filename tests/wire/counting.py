"""A follower whose answer shows how many rounds it has played, so that a round played twice stands out."""

import itertools
import sys
import time

from watchlearn import InputError

SECRET = 0.8675309
FAILS, EXITS, REFUSES, SLEEPS, SPINS = -1, -2, -3, -4, -5  # first prices with a special effect
_played = itertools.count(1)


def respond(price):
    if price[0] == FAILS:
        raise ValueError(f"the weight {SECRET} is too large")
    if price[0] == EXITS:
        sys.exit(SECRET)
    if price[0] == REFUSES:
        raise InputError("price 1 is negative")
    if price[0] == SLEEPS:
        print("sleeping", flush=True)
        time.sleep(price[1])
    if price[0] == SPINS:
        print("spinning", flush=True)
        sum(range(10**10))  # holds the interpreter, as compiled code does
    return [price[0], next(_played)], 1.0
