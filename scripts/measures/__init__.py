"""The tables of the manual that the arena can't play, one in each file that has a `table`."""
