"""Games and followers that ship with the package."""
