"""The rows of PTAGIS, DART and ATLAS files, entered in a log."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from operator import itemgetter
from typing import Any

from usermodel import limits
from usermodel.counts.detections.log import (
    ADULT,
    NOT_DETECTED,
    OTHER_EVENT,
    RELEASE,
    REPEATED,
    Clock,
    Log,
    Memo,
)
from usermodel.counts.sheets import Row, Sheet, Wanted, folded, open_sheet
from usermodel.errors import Unusable, quoted, refusal

# Each field's headings, best first, without the endings that only PTAGIS's long spelling has.
PTAGIS = {
    "tag": ("tag code", "tag"),
    "event": ("event type",),
    "site": ("event site code", "site code", "obs site code", "event site", "obs site", "site"),
    "time": (
        "event date time",
        "obs time",
        "obs date time",
        "last time",
        "last obs time",
        "first time",
        "first obs time",
        "event date",
        "obs date",
    ),
    "antenna": ("antenna id", "antenna", "last antenna id"),
    "monitor": ("antenna group", "last antenna group"),
    "species": ("mark species", "species"),
    "release": ("event release site code", "event release site"),
    "released": ("event release date time", "event release date"),
    "length": ("event length",),
    "tag release": ("release site code", "release site", "mark site code", "mark site"),
    "tag released": ("release date time", "release time", "release date", "mark date"),
    "tag length": ("mark length", "length"),
}
DART = ("tagid", "obssite", "obsdatelast", "obsmonitor", "obsstage", "sprrt", "relsite", "relvtime", "lgth")
SPECIES = {"1": "Chinook", "2": "Coho", "3": "Steelhead", "4": "Sockeye"}
OUT_OF_RIVER = re.compile(r"(RACEWAY|SAMPLE|BARGE|TRUCK|TRANSPORT|^[AB]-EXIT)(?!.*GATE$)", re.I)
ENDINGS = re.compile(r"(?<=\w)( value| name| mmddyyyy| mm|(?<=code) code)$")


def _ptagis_columns(header: list[str]) -> dict[str, int]:
    names = [ENDINGS.sub("", folded(heading)) for heading in header]
    found = {
        key: next((names.index(name) for name in spellings if name in names), -1) for key, spellings in PTAGIS.items()
    }
    return {key: index for key, index in found.items() if index >= 0}


def kind_of(header: list[str]) -> str | None:
    """From the folded first row."""
    if set(DART[:3]) <= set(header):
        return "DART"
    if {"tag", "site", "time"} <= _ptagis_columns(header).keys():
        return "PTAGIS"
    dated = len(header) >= 7 and not any(header[8:]) and re.match(r"\d+[-/.]\w+[-/.]\d", header[4])
    return "ATLAS" if dated and header[6] in ("0", "1", "2", "") else None


WANTED = Wanted(
    lambda header: kind_of(header) is not None,
    "Give a PTAGIS export with a tag, a site and a time; a DART TribPit file; or an ATLAS file of eight columns.",
)


def _ptagis(header: list[str], log: Log, clock: Clock) -> Callable[[list[str]], None]:
    columns = _ptagis_columns(header)
    detection, marking, about = (
        itemgetter(*(columns.get(key, -1) for key in keys))  # -1 is the empty field added to each row
        for keys in (
            ("tag", "event", "site", "time", "antenna", "monitor"),
            ("release", "released", "length"),
            ("species", "tag release", "tag released", "tag length"),
        )
    )
    events = Memo(lambda text: folded(text) or "observation")

    def enter(fields: list[str]) -> None:
        name, event, site, time, antenna, monitor = detection(fields)
        if (tag := log.tags.get(name := name.strip().upper())) is None:
            tag = log.tag(name)
            tag.species, tag.release, released, tag.length = (field.strip() for field in about(fields))
            tag.released = clock(released)
        event = events[event]
        if event in ("observation", "recapture"):
            if (when := clock(time)) != when:
                raise Unusable("The detection has no time.", "Fill it in, or delete the row.")
            log.detect(tag, site, when, antenna, monitor)
        elif event == "mark" and not tag.marked:
            place, released, length = (field.strip() for field in marking(fields))
            tag.marked, tag.release, tag.length = True, place or tag.release or site, length or tag.length
            tag.released = next((day for day in (clock(released), tag.released) if day == day), clock(time))
            log.rows[RELEASE] += 1
        else:
            log.rows[REPEATED if event.startswith("mark") else OTHER_EVENT] += 1

    return enter


def _dart(header: list[str], log: Log, clock: Clock) -> Callable[[list[str]], None]:
    names = list(map(folded, header))
    pick = itemgetter(*(names.index(name) if name in names else -1 for name in DART))

    def enter(fields: list[str]) -> None:
        name, site, time, monitor, stage, species, release, released, length = (field.strip() for field in pick(fields))
        tag = log.tag(name.upper())
        if not tag.marked:
            tag.marked, tag.release, tag.released, tag.length = True, release, clock(released), length
            tag.species = SPECIES.get(species[:1], species)
        if not site or stage.upper() == "A":
            log.rows[ADULT if site else RELEASE] += 1
        else:
            log.detect(tag, site, clock(time), "", monitor, bool(OUT_OF_RIVER.search(monitor)))

    return enter


def _atlas(header: list[str], log: Log, clock: Clock) -> Callable[[list[str]], None]:
    def enter(fields: list[str]) -> None:
        release, _, name, _, released, site, flag, time = (field.strip() for field in fields[:8])
        tag = log.tag(name)
        if tag.marked and tag.release != release:
            raise Unusable(f"The tag {quoted(name)} is in two releases.", "Give each fish a code of its own.")
        tag.marked, tag.release, tag.released = True, release, clock(released)
        if flag in ("1", "2"):
            log.detect(tag, site, clock(time), removed=flag == "2")
        elif flag in ("0", ""):
            log.rows[NOT_DETECTED if flag else "with an empty flag, taken as not detected"] += 1
        else:
            raise Unusable(
                f"The flag is {quoted(flag)}.", "Use 0 (not detected), 1 (detected) or 2 (detected and removed)."
            )

    return enter


def _rows(sheet: Sheet, kind: str) -> Iterator[Row]:
    return chain([sheet.header], sheet.rows) if kind == "ATLAS" else sheet.rows


def read_export(source: Any, log: Log, clock: Clock, sheet_name: str | None, notes: list[str]) -> None:
    sheet = open_sheet(source, WANTED, sheet_name, notes, limits.DETECTION_BYTES)
    header = list(sheet.header[1])
    kind = kind_of(list(map(folded, header))) or ""
    enter = {"PTAGIS": _ptagis, "DART": _dart, "ATLAS": _atlas}[kind](header, log, clock)
    log.kinds.add(kind)
    width, line = max(len(header), 8 * (kind == "ATLAS")), 0
    try:
        for line, fields in _rows(sheet, kind):  # noqa: B007
            if len(fields) != width or not fields[0]:
                if not "".join(fields).strip():
                    continue
                if any(fields[width:]) or (len(fields) < width - 4 and sheet.delimiter):
                    raise Unusable(f"The row has {len(fields)} values, not {width}.", "Check that the file is whole.")
                fields += [""] * (width - len(fields))
            fields.append("")
            enter(fields)
    except Unusable as problem:
        raise refusal(problem.cause, problem.fix, sheet.file, line) from problem
