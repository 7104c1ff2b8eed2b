"""The algorithms of Roth, Ullman and Wu."""
