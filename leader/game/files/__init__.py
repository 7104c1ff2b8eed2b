"""Reading a game: its file, its table of goods, its rules, and its network and charges."""
