"""The leader: learns from a follower's responses alone."""
