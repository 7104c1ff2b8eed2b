"""The audit of a follower."""
