"""The files that the app works on. All that it remembers of them is forgotten once they change."""

import hashlib
import itertools
import re
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path, PureWindowsPath
from typing import TypeVar, cast

from watchlearn.config import Section, read_toml
from watchlearn.errors import InputError
from watchlearn.tables import write_file

from ..game import Game
from ..game.files.load import load_game
from ..report.story import Story, story_of_estimate
from ..run.estimate.api import read_evidence
from ..run.estimate.summary import summarise
from ..run.journal import read_run
from ..run.journal.lines import is_journal
from ..run.journal.store import reading

T = TypeVar("T")

GAME, JOURNAL, UPLOADS = "game.toml", "shop.jsonl", "uploads"
_HISTORIES = ("history", "sales")
_TABLES = (".csv", ".xlsx", ".tsv", ".txt", ".parquet", ".gz")
_REMEMBERED = 24


class Folder:
    def __init__(self, path: Path, within: Path | None = None) -> None:
        """A folder `within` another may not be a link to somewhere else."""
        self.path, self._real = path, within.resolve() / path.name if within else path.resolve()
        self._memory: OrderedDict[Hashable, tuple[str, object]] = OrderedDict()
        self._openings: dict[Path, tuple[str, tuple[str, str] | None]] = {}

    # Which file is which

    def holds(self, path: Path) -> bool:
        try:
            return path.resolve().is_relative_to(self._real)
        except (OSError, ValueError, RuntimeError):
            return False

    def file(self, name: str | Path) -> Path:
        """Every path goes through here, so that neither `..` nor a link leads out of the folder."""
        if not self.holds(path := self.path / name):
            raise InputError(f"{name}: is outside the app's folder; put a copy in the folder")
        return path

    def listed(self, pattern: str) -> list[Path]:
        found = (path for path in self.path.glob(pattern) if not path.name.startswith("."))
        return sorted(path for path in found if self.holds(path) and path.is_file())

    @property
    def game_file(self) -> Path | None:
        """The shop's: `game.toml`, or else the first that prices goods."""
        for path in sorted(self.listed("*.toml"), key=lambda path: path.name != GAME):
            try:
                if read_toml(path).data.get("kind") == "pricing":
                    return path
            except InputError:
                if path.name == GAME:  # its error is shown, or a slip in it would hide the shop
                    return path
        return None

    @property
    def name(self) -> str:
        return self._real.name

    @property
    def round(self) -> str:
        """What pages call a round, also while the game file is broken."""
        try:
            word = self.keys().data.get("round")
        except InputError:
            word = None
        return word if word in ("day", "week", "month") else "round"

    @property
    def goods_file(self) -> Path | None:
        named = self.keys().data.get("goods")
        return self.file(named) if isinstance(named, str) else None

    @property
    def history_file(self) -> Path | None:
        return next((path for stem in _HISTORIES for path in self.tables(f"{stem}.*")), None)

    def tables(self, pattern: str = "*") -> list[Path]:
        return [path for path in self.listed(pattern) if path.suffix.lower() in _TABLES]

    def journals(self) -> list[Path]:
        """Also those one folder down. The latest comes first."""
        found = [path for path in (*self.listed("*"), *self.listed("*/*.jsonl")) if is_journal(path)]
        return sorted(found, key=lambda path: -path.stat().st_mtime_ns)

    @property
    def journal_file(self) -> Path | None:
        """The shop's: `shop.jsonl`, or else the latest with real trials of its game."""
        if (game := self.game_file) is None:
            return None
        ours = [path for path in self.journals() if path.parent == self.path]
        if self.path / JOURNAL in ours:
            return self.path / JOURNAL if self._opening(self.path / JOURNAL) else None
        return next((path for path in ours if self._opening(path) == (game.name, "real")), None)

    def _opening(self, journal: Path) -> tuple[str, str] | None:
        """Its game file and its kind of trials. None where its first line was never finished."""
        stamp, opening = stamp_of([journal]), None
        if self._openings.get(journal, [""])[0] != stamp:
            try:
                with reading(journal, str(journal)) as scan:
                    for first in itertools.islice(scan, 1):
                        source = PureWindowsPath(first["game"]["source"]).name
                        opening = source, first["settings"].get("trials", "real")
            except (InputError, LookupError):  # reading all of it will say what is wrong
                opening = "", ""
            self._openings[journal] = stamp, opening
        return self._openings[journal][1]

    # What they hold

    def stamp(self) -> str:
        """It changes whenever the shop's files do."""
        return stamp_of(self._shop_files())

    def remembered(self, what: Hashable, files: list[Path], work: Callable[[], T]) -> T:
        key, stamp = (what, *files), stamp_of(files)
        if key not in self._memory or self._memory[key][0] != stamp:
            self._memory.pop(key, None)
            self._memory[key] = stamp, work()
        self._memory.move_to_end(key)
        while len(self._memory) > _REMEMBERED:
            self._memory.popitem(last=False)
        return cast(T, self._memory[key][1])

    def of_the_shop(self, what: Hashable, work: Callable[[], T]) -> T:
        return self.remembered(what, self._shop_files(), work)

    def keys(self) -> Section:
        if (path := self.game_file) is None:
            raise InputError("There is no shop in this folder yet. Begin with an export of your sales.")
        return read_toml(path)

    def game(self) -> Game:
        files = self.game_files()
        return self.remembered("game", files, lambda: load_game(files[0]))

    def story_of(self, journal: Path) -> Story:
        return self.remembered("run", [journal], lambda: Story(read_run(journal)))

    def story(self) -> Story | None:
        """Of the trial, or before that of the past sales. It keeps its fit."""
        return self.of_the_shop("story", self._story)

    def _story(self) -> Story | None:
        if journal := self.journal_file:
            return self.story_of(journal)
        if history := self.history_file:
            fitted, _, slips = read_evidence(self.game(), history, None)
            return story_of_estimate(fitted, summarise(fitted, slips=slips))
        return None

    def game_files(self) -> list[Path]:
        return [path for path in (self.game_file, self.goods_file) if path]

    def _shop_files(self) -> list[Path]:
        return [*self.game_files(), *filter(None, [self.journal_file or self.history_file])]

    # Writing

    def unused(self, name: str) -> Path:
        return next(path for path in self._variants(name) if not path.exists())

    def keep(self, name: str, data: bytes) -> str:
        """Store an upload, once however often it comes, and return its name in the folder."""
        try:
            self.file(UPLOADS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{UPLOADS}: can't be made ({error.strerror}); check the folder") from None
        stem, dot, suffix = (
            re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", name)[-1]).lstrip(". ").partition(".")
        )
        for path in self._variants(f"{UPLOADS}/{stem[:50] or 'table'}{dot}{suffix[-12:]}"):
            if not path.exists():
                write_file(path, data)
            elif not path.is_file() or path.stat().st_size != len(data) or path.read_bytes() != data:
                continue
            return f"{UPLOADS}/{path.name}"
        raise AssertionError

    def table(self, name: str) -> Path:
        """One that an address names."""
        if not name or not (path := self.file(name)).is_file():
            raise InputError(f"{name or 'The file'}: is not in the folder any more; drop it in again")
        return path

    def set_history(self, table: Path) -> None:
        """An earlier one is kept among the uploads."""
        new, earlier = (
            self.file(f"history{table.suffix.lower() if table.suffix.lower() in _TABLES else '.csv'}"),
            self.tables("history.*"),
        )
        for path in earlier:
            self.keep(path.name, path.read_bytes())
        write_file(new, table.read_bytes())
        for path in set(earlier) - {new}:
            path.unlink()

    def _variants(self, name: str) -> Iterator[Path]:
        path = Path(name)
        yield self.file(path)
        yield from (self.file(path.with_stem(f"{path.stem}-{n}")) for n in itertools.count(2))


def stamp_of(files: list[Path]) -> str:
    states = [
        (state.st_ino, state.st_size, state.st_mtime_ns) for state in (f.stat() for f in files if f.exists())
    ]
    return hashlib.sha256(repr(states).encode()).hexdigest()[:16]
