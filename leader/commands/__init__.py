"""The subcommands of watchlearn, one module each."""
