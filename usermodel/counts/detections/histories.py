"""A log of detections to one capture history for each tag, with every row and tag accounted for."""

import datetime
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from usermodel.counts import values
from usermodel.counts.detections import log as fates
from usermodel.counts.detections.antennas import Antennas
from usermodel.counts.detections.formats import read_export
from usermodel.counts.detections.log import BadDate, Clock, Log, Tag, Visit, code_of
from usermodel.counts.sheets import folded, is_path
from usermodel.counts.table import ReadOptions
from usermodel.counts.write import CountsSheet, Value, history_text
from usermodel.design.river import River
from usermodel.design.study import Study
from usermodel.errors import UserModelError, listing, quoted, refusal
from usermodel.files import PathLike
from usermodel.result import Frozen, internal

YEAR = 365
COLUMNS = ("tag", "release", "history", "species", "release_date", "length", "count")


@dataclass(frozen=True)
class Choice:
    """Which fish and detections to use. The dates bound releases and detections alike, and are included."""

    species: Sequence[str] = ()
    release_site: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    within: float | None = None  # days after release
    site_table: PathLike | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Histories(CountsSheet):
    """One row for each fish. `row_fates` sums to the rows read, and `tag_fates` to the tags."""

    row_fates: Mapping[str, int]
    tag_fates: Mapping[str, int]
    detected: Mapping[str, int]
    removed: Mapping[str, int]
    outside: Mapping[str, int]
    passings: Sequence[tuple[str, str, str, float, bool]] = internal()

    @property
    def arrivals(self) -> CountsSheet:
        """First detections, as `gof --arrivals` reads them."""
        rows = (
            (tag, release, site, _time_text(time), "seen upstream" if before else "not seen upstream")
            for tag, release, site, time, before in self.passings
            if not math.isnan(time)
        )
        return CountsSheet(("tag", "release", "site", "time", "upstream"), tuple(rows), (), self.inputs)


def _time_text(time: float) -> str:
    return str(datetime.datetime.fromordinal(int(time)) + datetime.timedelta(seconds=round(time % 1 * 86400)))


def _day(text: str | None, default: float) -> float:
    if text is None:
        return default
    days = {values.to_day(str(text), order) for order in ("mdy", "dmy")} - {None}
    if len(days) != 1:
        raise refusal(f"{quoted(text)} is not a clear date.", "Write it like 2021-04-05.")
    return days.pop() or default


def _read(
    study: Study, sources: Sequence[Any], choice: Choice, options: ReadOptions, order: str
) -> tuple[Log, list[str]]:
    log, notes = Log(study, _day(choice.start, -math.inf), _day(choice.end, math.inf) + 1), list[str]()
    clock = Clock(order)
    for source in sources:
        read_export(source, log, clock, options.sheet, notes)
    if not options.dates and len(values.date_orders(text for text, day in clock.days.items() if day)) > 1:
        notes.append("Dates such as 4/5/2021 were read month first, as PTAGIS writes them. If not, give --dates dmy.")
    return log, notes


def _read_in_either_order(
    study: Study, sources: Sequence[Any], choice: Choice, options: ReadOptions
) -> tuple[Log, list[str]]:
    try:
        return _read(study, sources, choice, options, options.dates or "mdy")
    except UserModelError as error:
        if options.dates or not isinstance(error.__cause__, BadDate):
            raise
        try:
            return _read(study, sources, choice, options, "dmy")
        except UserModelError:
            raise error from None


def build_histories(study: Study, sources: Sequence[Any], choice: Choice, options: ReadOptions) -> Histories:
    if study.marks != "individual" or not study.releases:
        raise refusal(
            "Tag files need a design with releases and individual marks.", "Change `marks`.", study.source.file
        )
    antennas = Antennas(choice.site_table) if choice.site_table else None
    log, notes = _read_in_either_order(study, sources, choice, options)
    builder = _Builder(study, log, choice, antennas)
    rows = tuple(builder.rows())
    if not rows:
        found = listing(
            sorted({f"{tag.species or 'fish'} from {code_of(tag.release) or '?'}" for tag in log.tags.values()})
        )
        cause = f"No tag is left ({_counted(builder.tags) or 'the file has no rows'}). The file has {found or 'none'}."
        raise refusal(cause, "Check the species, release site and dates, and the `codes` of the design's release site.")
    log.rows[fates.OUTSIDE] = log.outside.total()
    inputs = tuple(filter(is_path, (study.source.file, *sources, choice.site_table or "")))
    return Histories(
        COLUMNS,
        rows,
        (*notes, *builder.warnings()),
        inputs,
        row_fates=Frozen((+log.rows).most_common()),
        tag_fates=Frozen(builder.tags.most_common()),
        detected=Frozen({site: builder.detected[site] for site in study.sampled_sites}),
        removed=Frozen({site: builder.removed[site] for site in study.sampled_sites}),
        outside=Frozen(log.outside.most_common()),
        passings=builder.passings,
    )


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{number} {what}" for what, number in counts.most_common(8))


class _Builder:
    def __init__(self, study: Study, log: Log, choice: Choice, antennas: Antennas | None) -> None:
        self.study, self.log, self.choice, self.antennas = study, log, choice, antennas
        self.river = River(study)
        self.flow = {name: index for index, name in enumerate(self.river.order)}
        self.rereleasing = {n for n, site in study.sites.items() if site.puts_back and self.river.sampled_below(n)}
        self.tags, self.detected, self.removed, self.species, self.doubts = (Counter[str]() for _ in range(5))
        self.passings: list[tuple[str, str, str, float, bool]] = []
        self.wanted_species = set(map(folded, choice.species))
        self.wanted_sites = set(map(code_of, choice.release_site))
        self.releases = {label: self._release_for(label) for label in {tag.release for tag in log.tags.values()}}
        self.assumed = len(study.releases) == 1 and (bool(self.wanted_sites) or not any(self.releases.values()))

    def _release_for(self, label: str) -> str | None:
        named = [name for name in self.study.releases if folded(name) == folded(label)]
        placed = [
            name for name, release in self.study.releases.items() if release.site == self.log.sites.get(code_of(label))
        ]
        if not named and len(placed) > 1:
            cause = f"The releases {listing(placed)} all enter at the site of {quoted(label)}."
            raise self.study.source.refusal(
                ("releases",), cause, "Name each as the file names its release or release site."
            )
        return next(iter(named + placed), None)

    def _why_left_out(self, tag: Tag) -> str | None:
        if self.wanted_species and folded(tag.species) not in self.wanted_species:
            return "left out: another species"
        if self.wanted_sites and code_of(tag.release) not in self.wanted_sites:
            return "left out: another release site"
        if tag.released < self.log.start or tag.released >= self.log.end:
            return "left out: released outside the window of dates"
        return None if self.assumed or self.releases[tag.release] else "left out: no release in the design"

    def rows(self) -> Iterator[tuple[Value, ...]]:
        sites, only = self.study.sampled_sites, next(iter(self.study.releases))
        for name, tag in self.log.tags.items():
            why = self._why_left_out(tag)
            self.tags[why or "used"] += 1
            if why:
                self.log.rows[fates.TAG_LEFT_OUT] += sum(visit.rows for visit in tag.visits.values())
                continue
            release = self.releases[tag.release] or only
            marks = self._marks(name, tag, release)
            self.species[tag.species] += 1
            self.doubts["unmarked"] += not tag.marked
            date = None if math.isnan(tag.released) else values.day_text(tag.released)
            length = values.to_number(tag.length, "," if "," in tag.length else ".") if tag.length else None
            yield (
                name,
                release,
                history_text("".join(marks.get(site, "0") for site in sites)),
                tag.species,
                date,
                length or None,
                1,
            )

    def _marks(self, name: str, tag: Tag, release: str) -> dict[str, str]:
        """Visits in the order of time. One that is not below the last one used is out of order."""
        timed = "ATLAS" not in self.log.kinds  # its flags are already the analyst's verdict
        visits = sorted(tag.visits.items(), key=lambda item: (item[1].first if timed else 0, self.flow[item[0]]))
        at, gone, marks = self.study.releases[release].site, False, dict[str, str]()
        for site, visit in visits:
            away = visit.first - tag.released
            if site == self.study.releases[release].site:
                fate = fates.AT_RELEASE
            elif not self.study.sites[site].sampled:
                fate = fates.OUTSIDE
                self.log.outside[visit.code] += visit.rows
            elif self.choice.within is not None and away > self.choice.within:
                fate = fates.OUT_OF_WINDOW
            elif site not in self.river.below[at] or (timed and away < -1):
                fate = fates.OUT_OF_ORDER
            else:
                fate = fates.AFTER_REMOVAL if gone else fates.USED
            if fate != fates.USED:
                self.log.rows[fate] += visit.rows
                continue
            self.log.rows[fates.USED] += 1
            self.log.rows[fates.REPEATED] += visit.rows - 1
            self.passings.append((name, release, site, visit.first, bool(marks)))
            removed = self._removed(site, visit)
            at, gone, marks[site] = site, removed or site not in self.rereleasing, "2" if removed else "1"
            self.detected[site] += 1
            self.removed[site] += removed
            self.doubts["late"] += away > YEAR
        return marks

    def _removed(self, site: str, visit: Visit) -> bool:
        if site not in self.rereleasing:
            return False
        looked_up = self.antennas.removed(visit) if self.antennas else None
        self.doubts["unknown"] += looked_up is None and visit.removed is None
        return bool(visit.removed if looked_up is None else looked_up)

    def warnings(self) -> Iterator[str]:
        doubts, left_out = self.doubts, Counter({why: n for why, n in self.tags.items() if "no release" in why})
        if doubts["unknown"] and not self.antennas:
            yield (
                "Without a site table every detected fish is taken as put back, so survival will be biased low if fish "
                "were transported. Give Columbia Basin Research's table with --site-table."
            )
        elif doubts["unknown"]:
            yield (
                f"For {doubts['unknown']} detections the site table does not say where the fish went; "
                "they were taken as put back."
            )
        if self.assumed and not self.wanted_sites:
            yield "No tag's release matches the design by name or `codes`, so all were put in its one release."
        if left_out:
            yield f"{left_out.total()} tags were left out, as the design has no release at their release site."
        if doubts["unmarked"]:
            yield (
                f"{doubts['unmarked']} tags have no release record, so never-seen fish seem to be missing; "
                "give the release's `size`."
            )
        if len(self.species) > 1:
            yield f"Several species are pooled ({_counted(self.species)}). Choose with --species, or fit --by species."
        if doubts["late"]:
            yield (
                f"Detections over a year after release: {doubts['late']}. "
                "Leave out holdovers and adults with --end or --within."
            )
        if silent := [site for site in self.study.sampled_sites if not self.detected[site]]:
            yield (
                f"No detection matches {listing(silent)}; check `codes`. Codes not in the design: "
                f"{_counted(self.log.outside) or 'none'}."
            )
