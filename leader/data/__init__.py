"""What the leader has seen: observations, the tables that hold them, and their noise."""
