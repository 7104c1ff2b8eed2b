"""`watchlearn app`: a shop's week in the browser."""

import argparse
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from watchlearn.errors import InputError

from ..run.terminal import say
from . import shared
from .display import print_json
from .signals import Signalled


def register(subparsers: shared.Subparsers) -> None:
    job = "set a shop's prices in the browser, and watch any run in a folder"
    parser = subparsers.add_parser("app", help=job, description=job.capitalize() + ".")
    add = parser.add_argument
    add("folder", metavar="FOLDER", type=Path, help="where the shop's files are kept; it is made if need be")
    add(
        "--listen",
        metavar="HOST:PORT",
        default="127.0.0.1:0",
        help="default: a free port, for this machine alone",
    )
    add("--no-browser", action="store_true", help="only print the link")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    import webbrowser

    from watchlearn.wire import parse_address

    from ..app.server import serve

    address = parse_address(args.listen, "--listen")
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        os.chdir(args.folder)  # so that messages and journals name files as the folder does
    except OSError as error:
        raise InputError(
            f"{args.folder}: can't be used as a folder ({error.strerror}); name another"
        ) from None

    def ready(link: str) -> None:
        if args.json:
            print_json({"link": link, "folder": os.getcwd()})
        else:
            say(f"Watchlearn is at {link}\nLeave this running. Ctrl-C stops it, and loses nothing.")
        if not address.is_loopback:
            say(
                "warning: This is open to the network, unencrypted. Use it only on one that you trust.",
                sys.stderr,
            )
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()

    with suppress(Signalled):
        serve(Path(), address, ready)
    return 0
