"""Compiling side by side. Numba compiles one function at a time, so other processes fill its cache on disk."""

import gc
import logging
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from subprocess import DEVNULL, PIPE

from wavetwin import Device, simulate
from wavetwin.filtering import compilation, loop
from wavetwin.numerics.compiled import is_cached
from wavetwin_services.throttling import cores

log = logging.getLogger(__name__)


def precompile(devices: Iterable[Device], *, simulators: bool = False) -> None:
    """Only a head start: whatever fails here is compiled again, and reported, where it is first used."""
    one_of_each_kind = {each.kind: each for each in devices}.values()
    models = {each.model().propagate: each for each in one_of_each_kind}  # two kinds may share one
    cold = [device for propagate, device in models.items() if not is_cached(propagate)]
    jobs: dict[str, Callable[[], object]] = {} if is_cached(loop.run) else {"the filter": compilation.compile_loop}
    jobs |= {f"the {device.kind} model": partial(_compile_model, device) for device in cold}
    jobs |= {f"the {device.kind} simulator": partial(_compile_simulator, device) for device in cold if simulators}
    if (count := min(len(jobs), cores())) > 1:
        log.info("Compiling, on %d cores. This happens only once.", count)
        _share_out(jobs, count)


def _share_out(jobs: Mapping[str, Callable[[], object]], count: int) -> None:
    """Each process takes one job after another, so that it compiles the parts which they share only once."""
    began, waiting, started = time.monotonic(), deque(jobs), list[subprocess.Popen[bytes]]()

    def work() -> None:
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as process:
            started.append(process)
            assert process.stdin and process.stdout
            while waiting:
                process.stdin.write(pickle.dumps(jobs[name := waiting.popleft()]))
                process.stdin.flush()
                if not process.stdout.readline():
                    break
                log.info("  %s is ready after %.0f s", name, time.monotonic() - began)

    pool = ThreadPoolExecutor(count)
    try:
        wait([pool.submit(work) for _ in range(count)])
    finally:
        waiting.clear()
        pool.shutdown(wait=False)
        for process in started:
            process.kill()


def _compile_model(device: Device) -> None:
    compilation.compile_model(device.model())


def _compile_simulator(device: Device) -> None:
    simulate(device, hs=0, tp=device.natural_period(), duration=1, rate=2)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as in the command itself
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.load(sys.stdin.buffer)()
        print("done", flush=True)
