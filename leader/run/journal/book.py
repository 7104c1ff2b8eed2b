"""A store with what it holds, and with what is about to be added to it."""

from .ledger import UPGRADE, Ledger, read_ledger
from .lines import VERSION, Record
from .store import Store


class Book:
    """Intended records count at once, and go out with the next written one. So a refusal writes nothing."""

    def __init__(self, store: Store) -> None:
        self.unsaved: list[Record] = []
        self.known: Ledger | None = None  # as far as it is in memory
        self._store = store

    @property
    def ledger(self) -> Ledger | None:
        """None until a run has begun."""
        if self.known is None and self._store.keeps:
            self.known = read_ledger([*self.unsaved] or self._store.read(), self._store.name)
        return self.known

    def release(self) -> None:
        """A long run need not keep its rounds in memory."""
        if not self.unsaved and (self.known is None or self.known.version == VERSION):
            self.known = None

    def intend(self, record: Record | None) -> None:
        if record is not None and self._store.keeps:
            self.unsaved.append(record)
            if self.known is not None:
                self.known.add(record)

    def write(self, records: list[Record], sync: bool) -> None:
        ledger, upgrade = self.known, []
        if ledger is not None and ledger.version < VERSION:
            upgrade = [{"type": UPGRADE, "trials": ledger.settings.trials}]
        self._store.append(upgrade + self.unsaved + records, sync)
        self.unsaved = []
        if ledger is not None:  # spares reading a large journal again
            for record in upgrade + records:
                ledger.add(record)
