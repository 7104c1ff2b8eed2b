"""How fast large tables are read."""
