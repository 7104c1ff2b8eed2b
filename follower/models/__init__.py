"""Hidden preferences."""
