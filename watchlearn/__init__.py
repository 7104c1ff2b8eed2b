"""What leader and follower both know. Start from `watchlearn.leader` or `watchlearn.follower`."""

from watchlearn.answer import Answer
from watchlearn.errors import FollowerError, InputError, WatchlearnError

__all__ = ["Answer", "FollowerError", "InputError", "WatchlearnError"]
