"""What leader and follower both know. Start from `watchlearn.leader` or `watchlearn.follower`."""

import os

from watchlearn.answer import Answer
from watchlearn.errors import FollowerError, InputError, WatchlearnError

__all__ = ["Answer", "FollowerError", "InputError", "WatchlearnError"]

# In a clone the two sides stand beside this folder, and Python run from its root finds this folder first.
if not os.path.isdir(os.path.join(__path__[0], "leader")):
    __path__.append(os.path.dirname(__path__[0]))
