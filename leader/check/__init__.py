"""An audit of any follower: the protocol's rules, and which assumptions her answers bear out."""

from .facts import assess
from .findings import Finding

__all__ = ["Finding", "assess"]
