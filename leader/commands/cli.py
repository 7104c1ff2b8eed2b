"""The `watchlearn` command. Each module of `commands` that has `register` adds its own subcommands."""

import argparse
import os
import pkgutil
import re
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from watchlearn.errors import InputError, WatchlearnError, suggest

from .. import commands
from ..run.terminal import say, silence
from ..words import plain
from .display import print_json
from .signals import Signalled, raising

_BUG = 70
_ORDER = ("demo", "app", "init", "estimate", "solve", "ask", "tell", "check", "report")  # in the help
_FOLLOWER_FLAGS = ("--sigma", "--zeta", "--adversary", "--listen", "--function")
_LIST_FLAGS = r"--(action|price|latency|target|what-if)=[\d\s.,eE+-]*"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"invalid float value: (.*)", r"\1 is not a number such as 0.5", message)
        message = re.sub(r"invalid int value: (.*)", r"\1 is not a whole number", message)
        message = message.removeprefix("argument ")
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:
        from importlib.metadata import version

        say(f"watchlearn {version('watchlearn')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # or gRPC logs each failed handshake by itself
    words = _joined(sys.argv[1:] if argv is None else argv)
    try:
        with raising():
            args = _parse(words)
            code = int(args.run(args))
            say("", end="")
            return code
    except BrokenPipeError:
        silence(sys.stdout)
        return 0
    except Signalled as signalled:
        message, code, status = str(signalled), signalled.exit_code, "interrupted"
    except WatchlearnError as error:
        message, code, status = str(error), error.exit_code, "error"
    except Exception as error:
        traceback.print_exc()
        message, code, status = f"a fault in Watchlearn itself: {error!r}", _BUG, "error"
    say("watchlearn: " + "\n".join(map(plain, message.split("\n"))), sys.stderr)
    if "--json" in words:
        with suppress(WatchlearnError):
            print_json({"status": status, "error": message, "exit_code": code})
    return code


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="watchlearn",
        description="Learn the best prices, road tolls or contract by watching how a follower responds.",
        epilog="Try `watchlearn demo` first.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command", required=True)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(found, key=lambda name: (*_ORDER, name).index(name)):
        module = import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "register"):
            module.register(subparsers)
    for command in subparsers.choices.values():
        command.allow_abbrev = False  # or a new flag could break a script that shortens an old one
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    if words[:1] == ["--json"]:
        words = [*words[1:], "--json"]
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if words and not words[0].startswith("-") and words[0] not in subparsers.choices:
        raise InputError(f"{words[0]!r} is not a command; {suggest(words[0], subparsers.choices)}")
    args, unknown = parser.parse_known_args(words or ["--help"])
    if unknown:
        command, word = subparsers.choices[args.command], unknown[0].partition("=")[0]
        if re.match(r"--|-[a-z]", word):
            remedy = _flag_remedy(word, command, subparsers.choices)
            raise InputError(f"{word}: is not a flag of {args.command}; {remedy}")
        command.error(f"{unknown[0]!r} is one argument too many, or lacks its flag")
    return args


def _flag_remedy(
    word: str, command: argparse.ArgumentParser, every: Mapping[str, argparse.ArgumentParser]
) -> str:
    def flags(parser: argparse.ArgumentParser) -> list[str]:
        return list(dict.fromkeys(re.findall(r"--[a-z-]+", parser.format_usage())))

    if owners := [name for name, parser in every.items() if word in flags(parser)]:
        return f"it belongs to {', '.join(owners)}"
    if word in _FOLLOWER_FLAGS:
        return "give it to `watchlearn-follower serve`, or inside --spawn-flags"
    return suggest(word, flags(command))


def _joined(words: Sequence[str]) -> list[str]:
    """Each value as one word with its flag, where argparse would misread it.

    That is `--payoff -1e6`, `--spawn-flags --relative` and `--action 12, 7.5`.
    """
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        numeric = re.fullmatch(r"\.?\d[\d\s.,eE+-]*|-(\.?\d|inf).*", word)
        if last == "--spawn-flags" or (numeric and re.fullmatch(r"--[a-z-]+", last)):
            joined[-1] += f"={word}"
        elif numeric and re.fullmatch(_LIST_FLAGS, last):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
