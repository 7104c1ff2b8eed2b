"""Followers in other processes."""
