"""The `watchlearn-follower` command."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

from watchlearn.config import read_toml
from watchlearn.errors import InputError, WatchlearnError
from watchlearn.wire import DEFAULT_LISTEN, NOTE, READY, TOKEN_VARIABLE

from .answers import ADVERSARIES, MODES
from .faults import Faults
from .file import names_plug_in, read_model
from .memory import Remembering
from .model import Model
from .server.hosted import HangLimit, WorkerPlayer, read_round_limit
from .server.memory_file import MemoryFile
from .server.player import Player
from .server.worker import Recipe, Wrapping

_MODE = "answers", "zeta", "adversary", "sigma", "relative"
_NETWORK = "listen", "tls_cert", "tls_key", "tls_client_ca", "token_file", "insecure"


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if args.exit_with_stdin:
        _exit_with_stdin()
    try:
        _serve(args)
    except WatchlearnError as error:
        print(f"watchlearn-follower: error: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


def _serve(args: argparse.Namespace) -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its log would repeat our errors, less clearly
    from .server.front import listen
    from .server.listener import read_endpoint
    from .server.service import FollowerService

    if (args.file is None) == (args.function is None):
        raise InputError("serve: needs one follower; give either FOLLOWER_FILE or --function with --size")
    faults = Faults(**{field.name: getattr(args, field.name) for field in fields(Faults)})
    endpoint = read_endpoint(**{name: getattr(args, name) for name in _NETWORK})
    wrapping = Wrapping(args.size, args.seed, faults, {name: getattr(args, name) for name in _MODE})
    limit = HangLimit(read_round_limit(args.round_limit), faults.delay)
    model, record = _built_in_model(args), None
    remembers = isinstance(model, Remembering)
    if args.memory_file is not None and not remembers:
        raise InputError("--memory-file: has no effect, as this follower has no [memory] table; drop it")
    with ExitStack() as stack:
        player: Player
        if model is None:  # a user's code gets a process of its own
            recipe = Recipe(args.file or args.function, args.file is None, wrapping)
            player = stack.enter_context(closing(WorkerPlayer(recipe, limit)))
        else:
            responder = wrapping.around(model)
            if args.memory_file is not None:
                responder = record = MemoryFile(responder, Path(args.memory_file))
            player = wrapping.player(responder)
        latest = record.latest if record else None
        service = FollowerService(
            player, faults, args.seed, endpoint.authorization, in_order=remembers, latest=latest
        )
        listen(service, endpoint, lambda address: print(f"{READY}{address}", flush=True))


def _built_in_model(args: argparse.Namespace) -> Model | None:
    """None for a function or a plug-in."""
    if args.file is None or names_plug_in(file := read_toml(Path(args.file))):
        return None
    # Rounds of a follower with memory are put in order here, so her adversary has to be played here too.
    if args.adversary not in (None, *ADVERSARIES) and "memory" not in file:
        return None
    if args.round_limit is not None:
        raise InputError("--round-limit: has no effect on a built-in model; drop it")
    model = read_model(file)
    for note in model.notes:
        print(f"{NOTE}{note}", file=sys.stderr, flush=True)
    return model


def _exit_with_stdin() -> None:
    def wait() -> None:
        while os.read(0, 4096):
            pass
        os._exit(0)

    if sys.platform == "linux":
        import fcntl

        # Compiled code may hold the interpreter for minutes. SIGIO ends the process without it.
        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    threading.Thread(target=wait, daemon=True).start()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="watchlearn-follower", description="Play a Watchlearn follower.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('watchlearn')}")
    about = "answer a leader's rounds over gRPC"
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve", help=about, description=about, allow_abbrev=False)
    add = serve.add_argument
    add("file", nargs="?", metavar="FOLLOWER_FILE", help="the hidden model, as TOML")
    add("--function", metavar="FILE.py:NAME", help="serve a Python function instead; or MODULE:NAME")
    add("--size", type=int, metavar="N", help="the number of prices that the function takes")
    add(
        "--round-limit",
        type=float,
        metavar="SECONDS",
        help="restart a function or plug-in whose round takes longer (default: from the leader's --timeout)",
    )
    add("--seed", type=int, default=0, metavar="S", help="of noise, adversaries and faults (default: 0)")
    add("--memory-file", metavar="FILE", help="keeps a follower's [memory] over restarts and among replicas")
    add("--exit-with-stdin", action="store_true", help=argparse.SUPPRESS)  # how `--spawn` ties it to a leader

    add = serve.add_argument_group("answers").add_argument
    add("--answers", choices=MODES, default="exact", help="how the follower answers (default: exact)")
    add("--zeta", type=float, metavar="Z", help="approximate: the utility that an answer may give up")
    add(
        "--adversary",
        metavar="NAME",
        help=f"approximate: how it spends that: {', '.join(ADVERSARIES)}, or FILE.py:NAME for your own. The "
        "default, worst, is worst for one round's payoff only; ripple is the hardest to learn from",
    )
    add("--sigma", type=float, metavar="S", help="gaussian: the standard deviation of the noise")
    add("--relative", action="store_true", help="gaussian: sigma is a share of each number")

    add = serve.add_argument_group("network").add_argument
    add(
        "--listen", default=DEFAULT_LISTEN, metavar="HOST:PORT", help="default: %(default)s; port 0 picks one"
    )
    add("--tls-cert", metavar="FILE", help="use TLS, with this PEM certificate chain")
    add("--tls-key", metavar="FILE", help="its private key")
    add("--tls-client-ca", metavar="FILE", help="mutual TLS: accept only leaders signed by these")
    add("--token-file", metavar="FILE", help=f"require this bearer token (default: ${TOKEN_VARIABLE})")
    add("--insecure", action="store_true", help="allow listening beyond loopback without TLS")

    add = serve.add_argument_group("faults", "A SHARE is a probability, from 0 to 1.").add_argument
    add("--delay", type=float, default=0.0, metavar="SECONDS", help="added to each round")
    for flag, meaning in (
        ("--hang", "of calls that get no reply"),
        ("--error", "of calls that get an error status before any work"),
        ("--lose-reply", "of calls whose reply is lost after the work was done"),
        ("--malformed", "of answers with a NaN, an infinity, a wrong length or no payoff"),
        ("--outliers", "of rounds whose numbers are off by a factor of 10 to 100"),
    ):
        add(flag, type=float, default=0.0, metavar="SHARE", help=meaning)
    add("--error-status", default="UNAVAILABLE", type=str.upper, metavar="NAME", help="default: %(default)s")
    add("--crash-after", type=int, metavar="N", help="die when asked for one round more than N")
    return parser
