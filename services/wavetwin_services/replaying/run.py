"""Replaying the records of some devices, each into its own folder."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import Progress

from wavetwin import Device, Event, Twin
from wavetwin.limits.events import latest_reports
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_edge.core.tally import Tally
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.replaying import chunks
from wavetwin_services.replaying.chunks import Method
from wavetwin_services.replaying.executor import Executor, Piece
from wavetwin_services.replaying.records import Source, read_record
from wavetwin_services.replaying.withholding import Withheld, hidden_readings, split_readings, without
from wavetwin_services.report.outputs import Outputs, table_files
from wavetwin_services.report.reference import Reference
from wavetwin_services.report.tables import Format
from wavetwin_services.span import ALWAYS, Span

if TYPE_CHECKING:
    from wavetwin_services.replaying.to_influx import InfluxRun

WORK = ".replay"  # in the output folder, until the run is complete

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    device: Device
    sources: Sequence[Source]
    out: Path
    withheld: Withheld = field(default_factory=dict)
    reference: Reference | None = None
    influx: "InfluxRun | None" = None


def replay_jobs(
    jobs: Sequence[Job], method: Method, span: Span, form: Format, scheduler: str | None = None
) -> list[dict[str, Any]]:
    """Write each output folder, and return their summaries."""
    tallies, console = [Tally() for _ in jobs], Console(stderr=True)
    top = jobs[0].out.parent if len(jobs) > 1 else jobs[0].out
    records = [read_record(job.device, job.sources, tally, span, top) for job, tally in zip(jobs, tallies, strict=True)]
    for job, tally in zip(jobs, tallies, strict=True):
        written = {path.resolve() for path in table_files(job.out)}
        for file in (file for files, _ in tally.kinds.values() for file in files if Path(file).resolve() in written):
            raise InputError(f"--out {job.out} would replace {file}, which is being read; choose another folder")
    with (
        Executor(method, scheduler) as executor,
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
    ):
        task, total, plans = progress.add_task("Reading", total=None), 0, list[list[Piece]]()
        for job, record in zip(jobs, records, strict=True):
            job.out.mkdir(parents=True, exist_ok=True)
            cut = chunks.cut_into_chunks(
                split_readings(job.device, record, job.withheld), chunks.AHEAD_ROWS * method.smooth
            )
            plans.append([])
            for piece in executor.take_in(without(job.device, job.withheld), cut, job.out / WORK):
                plans[-1].append(piece)
                progress.update(task, description=f"Read {(total := total + piece.count):,} samples")
            if not plans[-1]:
                shutil.rmtree(job.out / WORK)
                within = "" if span == ALWAYS else " from --start to --end, which are UTC unless they say otherwise"
                raise InputError(f"{job.device.id}: there are no samples{within}")
        progress.update(task, description="Replaying", total=total)

        def finished(pieces: list[Piece]) -> Iterator[Piece]:
            for piece in pieces:
                piece.was_done.result()
                yield piece
                progress.advance(task, piece.count)

        summaries = [
            _write(job, pieces, finished(pieces), tally, method, form, span)
            for job, pieces, tally in zip(jobs, plans, tallies, strict=True)
        ]
    if resumed := sum(piece.count for pieces in plans for piece in pieces if piece.was_done.result()):
        log.info("An interrupted run had already done %d of the %d samples.", resumed, total)
    for job in jobs:
        shutil.rmtree(job.out / WORK)
    return summaries


def _write(
    job: Job, pieces: list[Piece], finished: Iterator[Piece], tally: Tally, method: Method, form: Format, span: Span
) -> dict[str, Any]:
    fitted, channels = without(job.device, job.withheld), job.device.channels()
    reports: list[Event] = []

    def around(after: int, until: int) -> Iterator[Samples]:
        near = (piece for piece in pieces if piece.last > after and piece.first <= until)
        return Span(after, until).cut(chunks.load_samples(piece.result) for piece in near)

    def readings_near(piece: Piece) -> Samples:
        margin = round(2 * max(abs(channels[name].delay) for name in job.withheld) * SECOND)
        near = (each for each in pieces if each.last >= piece.first - margin and each.first <= piece.last + margin)
        return concatenate([chunks.load_samples(each.readings)[: each.count] for each in near])

    units = Twin(fitted, engine="filterpy").units  # that engine needs no compiling, and a cluster may do it all
    with Outputs(job.out, Eras.of(fitted), units, [*fitted.channels(), *fitted.monitored()], form, span) as outputs:
        for piece in finished:
            estimates, found = chunks.load_samples(piece.result), chunks.load_events(piece.result)
            hidden = hidden_readings(job.device, readings_near(piece), estimates.time) if job.withheld else {}
            withheld = {name: (hidden[name], channels[name].noise) for name in job.withheld}
            outputs.add(estimates, found, withheld)
            if job.influx:
                job.influx.add(estimates)
            reports += found
        for line in tally.sentences():
            log.warning("%s", line)
        extra = {
            "files": tally.files_read,
            "smoothed": method.smooth,
            "withheld": {name: {"after": after, **outputs.summary.score(name)} for name, after in job.withheld.items()},
            "skipped": {cause: {"count": count, "first": place} for cause, (count, place) in tally.skipped.items()},
            "warnings": tally.warnings,
        }
        summary = outputs.finish(events := latest_reports(reports), around, job.reference, extra)
    if job.influx:
        job.influx.flush(events)
    return summary
