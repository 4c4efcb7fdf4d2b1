"""Taking up a device file that has been edited, without a restart."""

import logging
from pathlib import Path

from wavetwin import DeviceError, Twin
from wavetwin.devices.loading import read_device_text
from wavetwin_edge.core.errors import InputError
from wavetwin_services.alarms.manager import SYSTEM
from wavetwin_services.runtime.pipeline import Change
from wavetwin_services.runtime.worker import Worker
from wavetwin_services.site.device_files import open_device
from wavetwin_services.store.database import StoreUnavailableError

log = logging.getLogger(__name__)


class Reloader:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.problems: dict[str, str] = {}  # by device: why its file is not in use
        self._taken = {device: file.source for device, file in worker.files.items()}
        self._seen = dict(self._taken)

    def step(self) -> None:
        """A file must read the same twice running, or an editor may still be writing it."""
        for device, file in list(self._worker.files.items()):
            before, self._seen[device] = self._seen[device], _content(file.path)
            if before == self._seen[device] != self._taken[device]:
                self._reload(device, file.path)
                self._taken[device] = before

    def _reload(self, device: str, path: Path) -> None:
        try:
            file = open_device(path)
            if file.device.id != device:
                raise InputError(f"{path}: its id has changed, which takes a restart")
            Twin(file.device)  # any compiling, while the other devices go on
            with self._worker.changing(device) as db:
                self._worker.reopen(db, file, Change("file", SYSTEM))
        except StoreUnavailableError:
            raise
        except Exception as error:  # whatever a third party's kind raises must not end the service
            self.problems[device] = str(error)
            log.error("%s goes on with its earlier device file. %s", device, error)
        else:
            self.problems.pop(device, None)
            log.info("%s: reloaded %s", device, path)


def _content(path: Path) -> str:
    try:
        return read_device_text(path)
    except DeviceError:
        return ""
