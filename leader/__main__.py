"""`python -m watchlearn.leader` is the `watchlearn` command."""

from .commands.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
