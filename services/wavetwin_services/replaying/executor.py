"""Filtering stretches side by side, on this machine's cores or on a Dask cluster.

Every result is kept under a hash of all that went into it. So a run that was interrupted finds its work again, and
one whose input has changed does not.
"""

import contextlib
import hashlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from wavetwin import Device
from wavetwin.numerics.fingerprints import sources_hash
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import EMPTY
from wavetwin_services.replaying import chunks
from wavetwin_services.replaying.chunks import Chunk, Filtered, Method
from wavetwin_services.throttling import cores

PATIENCE = 30.0  # s for a cluster to answer and have a worker
MOST_THREADS = 64

Compute = Callable[[Device, Method, bytes | None, Chunk], Filtered]


@dataclass(frozen=True)
class Piece:
    """A chunk on disk."""

    header: Chunk  # without its samples
    first: int
    last: int
    count: int
    readings: Path
    result: Path
    was_done: Future[bool] = field(default_factory=Future)  # by an earlier run; set once the result is there


class Executor:
    """Use in a `with` block."""

    def __init__(self, method: Method, scheduler: str | None) -> None:
        self._method, self._scheduler = method, scheduler
        self._stop, self._stack = threading.Event(), contextlib.ExitStack()

    def __enter__(self) -> "Executor":
        with contextlib.ExitStack() as stack:
            # The compiled filter lets go of the interpreter's lock, so threads fill every core.
            self._pool = ThreadPoolExecutor(MOST_THREADS if self._scheduler else min(cores(), MOST_THREADS))
            stack.callback(self._pool.shutdown, cancel_futures=True)
            self._compute = stack.enter_context(_cluster(self._scheduler)) if self._scheduler else chunks.filter_chunk
            stack.callback(self._stop.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def take_in(self, device: Device, record: Iterable[Chunk], folder: Path) -> Iterator[Piece]:
        """Work starts on each chunk as it comes."""
        folder.mkdir(parents=True, exist_ok=True)
        settings = repr((version("wavetwin"), sources_hash(), device, self._method)).encode()
        waiting: queue.SimpleQueue[Piece | None] | None = None
        try:
            for chunk in record:
                if waiting is None:
                    waiting, digest = queue.SimpleQueue(), hashlib.blake2b(settings, digest_size=16)
                    self._pool.submit(self._work_through, device, waiting)
                header, time = replace(chunk, samples=EMPTY), chunk.samples.time
                for part in (
                    repr(header).encode(),
                    time.tobytes(),
                    *(each.tobytes() for each in chunk.samples.columns.values()),
                ):
                    digest.update(part)
                name, count = folder / digest.hexdigest(), len(time) - chunk.ahead
                piece = Piece(
                    header,
                    int(time[0]),
                    int(time[count - 1]),
                    count,
                    name.with_suffix(".in"),
                    name.with_suffix(".out"),
                )
                chunks.save(piece.readings, chunk.samples)
                waiting.put(piece)
                if chunk.ends_stretch:
                    waiting.put(None)
                    waiting = None
                yield piece
        finally:
            if waiting is not None:
                waiting.put(None)

    def _work_through(self, device: Device, waiting: "queue.SimpleQueue[Piece | None]") -> None:
        state = None
        while not self._stop.is_set():
            try:
                if (piece := waiting.get(timeout=0.2)) is None:
                    return
            except queue.Empty:
                continue
            try:
                if (kept := chunks.saved_state(piece.result)) is None:
                    chunk = replace(piece.header, samples=chunks.load_samples(piece.readings))
                    chunks.save_filtered(piece.result, filtered := self._compute(device, self._method, state, chunk))
                state = filtered.state if kept is None else kept
                piece.was_done.set_result(kept is not None)
            except BaseException as error:
                piece.was_done.set_exception(error)
                return


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Compute]:
    """The workers need wavetwin, but none of the files. The scheduler gives a dead worker's chunk to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install wavetwin with the extra [cluster]") from None
    try:
        client = distributed.Client(address, timeout=PATIENCE / 3, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None

    def compute(device: Device, method: Method, state: bytes | None, chunk: Chunk) -> Filtered:
        try:
            filtered: Filtered = client.submit(
                _filter_alike, sources_hash(), (device, method, state, chunk), pure=False
            ).result()
        except (distributed.KilledWorker, distributed.client.FutureCancelledError, OSError, ImportError) as error:
            raise InputError(
                f"--scheduler {address}: {error}\nRun the same command again to go on from here."
            ) from None
        return filtered

    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(f"--scheduler {address}: it has no workers") from None
        yield compute


def _filter_alike(sources: str, arguments: tuple[Device, Method, bytes | None, Chunk]) -> Filtered:
    if sources != sources_hash():
        raise ImportError("a worker has another release of wavetwin")
    return chunks.filter_chunk(*arguments)
