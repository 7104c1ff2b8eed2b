"""The arena: any method against any follower, scored by the follower's own model.

It alone imports both sides. Its public face is the `watchlearn-arena` command, and its files.
"""
