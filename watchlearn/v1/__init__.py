"""Stubs generated from protos/watchlearn/v1/follower.proto by scripts/stubs."""
