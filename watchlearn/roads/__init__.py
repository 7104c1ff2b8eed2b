"""Road networks, their files and traffic assignment."""
