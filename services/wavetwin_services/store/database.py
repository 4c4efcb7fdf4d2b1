"""Opening the store: schema, version, locking, transactions and backup."""

import contextlib
import logging
import sqlite3
import threading
from collections.abc import Collection, Iterator
from pathlib import Path

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import MINUTE

FILE_NAME = "wavetwin.sqlite"
# The store's version is the number of these scripts that it has run. Add to them; never edit a released one.
MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))

Connection = sqlite3.Connection
Row = sqlite3.Row
StoreError = sqlite3.Error
StoreUnavailableError = sqlite3.OperationalError  # such as a full disk, which may pass
# The tables that grow with every sample. A store in memory begins without their rows.
BULK = {"samples", "strays", "estimates", "checkpoints", "waves", "wear", "figures"}
BULK |= {"outline_2s", "outline_minutes", "outline_hours"}
MOST_UNSAVED = 5 * MINUTE  # of samples after a twin's saved state: it is saved at least at every checkpoint
_DISK_FAULTS = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN

log = logging.getLogger(__name__)


def _connect(path: Path, mode: str) -> Connection:
    return _open(f"{path.resolve().as_uri()}?mode={mode}")


def _open(uri: str) -> Connection:
    db = sqlite3.connect(uri, uri=True, timeout=10, isolation_level=None, check_same_thread=False)
    db.row_factory = sqlite3.Row
    return db


def _migrate(db: Connection, version: int) -> None:
    db.execute("PRAGMA temp_store = MEMORY")  # for the savepoints around each device's work
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        db.executescript(f"BEGIN; {script.read_text()}; PRAGMA user_version = {number}; COMMIT")


def bytes_in_use(db: Connection) -> int:
    """Pages that have been freed are used again, so they do not count."""
    pages, free, size = (
        db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def copy_tables(source: Connection, target: Connection, but: Collection[str]) -> None:
    """In place of the rows that the target has."""
    for (name,) in source.execute("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite*'"):
        if name not in but:
            rows = source.execute(f"SELECT * FROM {name}")
            target.execute(f"DELETE FROM {name}")
            target.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(rows.description))})", rows)


@contextlib.contextmanager
def _atomic(db: Connection) -> Iterator[Connection]:
    outermost = not db.in_transaction
    db.execute("BEGIN IMMEDIATE" if outermost else "SAVEPOINT part")
    try:
        yield db
        db.execute("COMMIT" if outermost else "RELEASE part")
    except BaseException:
        if db.in_transaction:  # on a full disk SQLite has already rolled back
            for statement in ["ROLLBACK"] if outermost else ["ROLLBACK TO part", "RELEASE part"]:
                db.execute(statement)
        raise


def _version(db: Connection, path: Path) -> int:
    version = int(db.execute("PRAGMA user_version").fetchone()[0])
    if version > len(MIGRATIONS):
        raise InputError(f"{path}: this store has format {version}; upgrade wavetwin to open it")
    return version


@contextlib.contextmanager
def _migrated(db: Connection, version: int) -> Iterator[Connection]:
    """A temporary copy, since an older service may still be writing to the store itself."""
    with contextlib.closing(_open("file:")) as copy:
        db.backup(copy)
        _migrate(copy, version)
        yield copy


@contextlib.contextmanager
def snapshot(folder: Path, *, as_stored: bool = False) -> Iterator[Connection]:
    """An unchanging view of a store, which a service may be writing to meanwhile."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: no store here; give the folder that `wavetwin serve --data` wrote")
    try:
        with contextlib.closing(_connect(path, "ro")) as db:
            db.execute("BEGIN")
            version = _version(db, path)
            with (
                contextlib.nullcontext(db)
                if as_stored or version == len(MIGRATIONS)
                else _migrated(db, version) as view
            ):
                yield view
    except sqlite3.OperationalError:
        raise  # it may pass, and the service tries again
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {error}") from None


def backup(folder: Path, target: Path) -> None:
    """Copy a store, running or not, into a folder that `serve` can use."""
    copy = target / FILE_NAME
    if copy.exists():
        raise InputError(f"{copy} already exists; a backup replaces nothing")
    with snapshot(folder, as_stored=True) as db:
        target.mkdir(parents=True, exist_ok=True)
        partial = copy.with_suffix(".partial")
        partial.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(partial)) as written:
            db.backup(written)
        partial.rename(copy)


def _lock(folder: Path) -> Connection | None:
    """SQLite's file lock works on every platform, and ends with the process however that ends."""
    lock = sqlite3.connect(folder / "writer.lock", timeout=0.5, isolation_level=None, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return None
    return lock


class Store:
    """The one writer of a store. Any thread may use it."""

    def __init__(self, folder: Path, *, may_use_memory: bool = False) -> None:
        """If it `may_use_memory`, a copy there takes over when the disk cannot be written."""
        self.disk_problem: str | None = None  # while that copy stands in
        self._may_use_memory = may_use_memory
        self._readers: list[Connection] = []  # that no view is using
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, path = folder, folder / FILE_NAME
        self._turn, self._queue, self._holder = threading.RLock(), threading.Lock(), 0
        try:
            lock = _lock(folder)
            if lock is None:
                raise InputError(f"{folder}: another wavetwin service is writing to this store")
            self._lock, self._disk = lock, _connect(path, "rwc")
            self._db = self._disk
            version = _version(self._db, path)
            # A receipt promises that the samples survive a power cut, so every commit is synced.
            self._db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16000000"
            )
            _migrate(self._db, version)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}") from None

    def close(self) -> None:
        with self._turn:
            for db in *self._readers, self._db, self._disk, self._lock:
                db.close()

    @contextlib.contextmanager
    def _in_turn(self) -> Iterator[None]:
        """A lock alone is unfair: a busy worker would take it back at once, and alarms would never be reviewed."""
        holder, this = self._holder, threading.get_ident()
        with contextlib.nullcontext() if holder == this else self._queue:
            self._turn.acquire()
        outer, self._holder = self._holder, this
        try:
            yield
        finally:
            self._holder = outer
            self._turn.release()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[Connection]:
        """All or nothing. One inside another fails alone."""
        with self._in_turn():
            may_move = self._may_use_memory and self._db is self._disk and not self._db.in_transaction
            try:
                with _atomic(self._db) as db:
                    yield db
            except StoreUnavailableError as error:
                if may_move and getattr(error, "sqlite_errorcode", 0) & 0xFF in _DISK_FAULTS:
                    self._move_to_memory(str(error))
                raise

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[Connection]:
        """A transaction for what follows the record on disk, and so must wait while memory stands in."""
        with self.transaction() as db:
            if db is not self._disk:
                raise StoreUnavailableError(self.disk_problem)
            yield db

    @contextlib.contextmanager
    def view(self) -> Iterator[Connection]:
        """A short, unchanging view of how things stand, on disk or in memory."""
        if self.disk_problem is None:
            # To open a connection takes longer than most views do.
            try:
                db = self._readers.pop()
            except IndexError:
                db = _connect(self.folder / FILE_NAME, "ro")
            try:
                db.execute("BEGIN")
                yield db
            finally:
                db.rollback()
                self._readers.append(db)
        else:
            with self._in_turn():
                yield self._db

    @contextlib.contextmanager
    def returning(self) -> Iterator[tuple[Connection, Connection]]:
        """The memory, and a transaction on disk to fill from it. Once that is committed, the disk is in use again."""
        with self._in_turn():
            with _atomic(self._disk):
                yield self._db, self._disk
            self._db.close()
            self._db, self.disk_problem = self._disk, None
            log.info("The store can be written again")

    def _move_to_memory(self, problem: str) -> None:
        _migrate(memory := _open("file::memory:"), 0)
        with _atomic(memory):
            copy_tables(self._disk, memory, BULK)
            # A twin that is read from its saved state must find the samples since.
            unsaved = self._disk.execute(
                "SELECT s.* FROM twins t CROSS JOIN samples s ON s.device = t.device AND s.last > t.head"
                " AND s.first <= t.head + ?",
                (MOST_UNSAVED,),
            )
            memory.executemany(f"INSERT INTO samples VALUES ({', '.join('?' * len(unsaved.description))})", unsaved)
        self._db, self.disk_problem = memory, problem
        log.error("The store cannot be written (%s). Watching goes on in memory, and nothing is acknowledged", problem)
