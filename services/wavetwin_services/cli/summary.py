"""What `replay` and `export` print when they are done."""

from pathlib import Path
from typing import Any

from wavetwin_services.formatting import amount, duration, words


def print_summary(summary: dict[str, Any], out: Path) -> None:
    events = ", ".join(f"{count} {kind}" for kind, count in summary["events"].items()) or "no events"
    events += f" ({count} more withdrawn)" if (count := sum(summary["withdrawn"].values())) else ""
    print(f"{summary['device']}: {summary['samples']} samples; {events}")
    for name, score in summary.get("withheld", {}).items():
        if score["samples"]:
            error = amount(score["rms_error"], summary["quantities"][name]["unit"])
            print(f"{name} withheld: RMS error {error}, {score['inside_two_sd']:.1%} inside 2 sd")
    for failure in summary["failures"]:
        print(f"Machine failure at {failure['start']}: {words(failure['kind'])} {failure['detail']}".strip())
    if unwatched := dict.fromkeys(words(each["kind"]) for each in summary["unwatched"]):
        print(f"Not watched for some or all of the time: {', '.join(unwatched)}")
    if summary["in_doubt"]:
        print(f"Warning: the model did not fit for {duration(summary['in_doubt'])}. Run `wavetwin check` on it.")
    print(f"See {out / 'report.html'}")
