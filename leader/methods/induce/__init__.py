"""The default method for steering a follower to a target."""
