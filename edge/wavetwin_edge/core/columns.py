"""Matching a device file's column names to a logger's headings. Files, lines, JSON and the store all match here."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from wavetwin_edge.core.errors import InputError, UnreadableError
from wavetwin_edge.core.samples import Samples, Values

LONGEST_HEADING = 1000  # characters that are compared


def normalise(name: str) -> str:
    """A heading without the differences of case, spacing and width that people do not mean."""
    return _normalise(name[:LONGEST_HEADING])


@functools.lru_cache(maxsize=4096)
def _normalise(name: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold().lstrip("#'")


def candidates(
    name: str, header: Sequence[str], wanted: Collection[str] = (), *, groups: bool = False
) -> list[list[int]]:
    """The places of the headings that may mean `name`, in tiers, best first.

    The exact spelling comes first, then any case and spacing, and then, in a file that may have `groups`, the same as
    `group/name`. The exact name of another `wanted` column means that column alone.
    """
    tiers: list[list[int]] = [[], [], []]
    exact, loose, others = name.strip(), normalise(name).lstrip("/"), {each.strip() for each in wanted}
    path = loose.replace("/", ".")  # either parts the keys of a path
    for place, heading in enumerate(header):
        if heading.strip() == exact:
            tiers[0].append(place)
        elif heading.strip() not in others:
            if (spelt := normalise(heading).lstrip("/")).replace("/", ".") == path:
                tiers[1].append(place)
            elif groups and spelt.endswith(loose) and re.sub(r"^[^(\[]*/", "", spelt) == loose:
                tiers[2].append(place)
    return [tier for tier in tiers if tier]


def place_of(name: str, header: Sequence[str], source: str, wanted: Collection[str] = ()) -> int | None:
    """In a file's header. InputError if several headings are equally good."""
    best = next(iter(candidates(name, header, wanted, groups=True)), [])
    if len(best) > 1:
        raise _ambiguous_column(name, len(best), source)
    return best[0] if best else None


def find_column(name: str, header: Sequence[str], source: str) -> int:
    if (place := place_of(name, header, source)) is None:
        raise no_such_column(name, header, source)
    return place


def matching_headings(wanted: Collection[str], header: Iterable[str]) -> list[str]:
    """All that may mean one of the wanted columns."""
    headings = list(header)
    places = {place for name in wanted for tier in candidates(name, headings, wanted) for place in tier}
    return [headings[place] for place in sorted(places)]


def select_columns(samples: Samples, wanted: Collection[str], source: str | None = None) -> Samples:
    """The wanted columns that the samples have, under their wanted names.

    The samples may join many messages, whose spelling changed on the way: headings that never have a value in the same
    row are one column. Of two that do, the better match stands. If neither is better, the column is left out; or, given
    the `source` to name, that is an InputError.
    """
    if all(heading in wanted for heading in samples.columns):
        return samples
    header, values, columns = list(samples.columns), list(samples.columns.values()), dict[str, Values]()
    for name in wanted:
        for tier in candidates(name, header, wanted):
            joined = _joined([values[place] for place in tier])
            if joined is None and name not in columns:
                if source is not None:
                    raise _ambiguous_column(name, len(tier), source)
                break
            if joined is not None and name in columns:
                joined = _joined([columns[name], joined])
            if joined is not None:
                columns[name] = joined
    return Samples(samples.time, columns)


def _joined(columns: Sequence[Values]) -> Values | None:
    """None if two of them have a value in the same row."""
    if len(columns) == 1:
        return columns[0]
    return None if (np.sum(~np.isnan(columns), axis=0) > 1).any() else np.fmax.reduce(columns)


def _ambiguous_column(name: str, count: int, source: str) -> InputError:
    return InputError(f"{source}: {count} columns are named {name!r}; rename all but one, or give its group")


def no_such_column(name: str, header: Sequence[str], source: str) -> UnreadableError:
    spelt = {normalise(heading)[:100]: heading.strip() for heading in header[:2000]}
    close = [each for each in spelt if len(each) > 2 and (normalise(name) in each or each in normalise(name))]
    close = difflib.get_close_matches(normalise(name), spelt, n=1) or close
    listed = ", ".join(repr(each[:40]) for each in header[:20]) or "none"
    hint = f"did you mean {spelt[close[0]][:100]!r}?" if close else f"it has {listed}"
    return UnreadableError(f"{source}: no column {name!r}; {hint}")
