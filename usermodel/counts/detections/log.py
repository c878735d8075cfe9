"""What is kept while an export streams past: a few numbers for each tag and site, and a count of every row's fate."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from usermodel.counts import values
from usermodel.design.study import Study
from usermodel.errors import Unusable, quoted

V = TypeVar("V")

USED, REPEATED, RELEASE = "used", "repeated", "release records"
OUTSIDE, OUT_OF_ORDER, AFTER_REMOVAL = "at a site outside the design", "out of order", "after a removal"
OUT_OF_WINDOW, AT_RELEASE = "outside the window of dates", "at the release site"
NOT_DETECTED, OTHER_EVENT = "not a detection", "recoveries and other events"
ADULT, TAG_LEFT_OUT = "of returning adults", "of a tag left out"


class BadDate(Unusable):
    """It may be a date in the other order."""


class Memo(dict[str, V]):
    """A function of text, remembered. Exports repeat their sites and dates millions of times."""

    def __init__(self, function: Callable[[str], V]) -> None:
        self.function = function

    def __missing__(self, text: str) -> V:
        self[text] = value = self.function(text)
        return value


class Clock:
    """Text to days, with the time of day as a fraction; NaN if it is missing."""

    def __init__(self, order: str) -> None:
        self.order = order
        self.days = Memo(lambda text: values.to_day(text, order))
        self.seconds = Memo(values.to_seconds)

    def __call__(self, text: str) -> float:
        date, _, clock = text.partition(" ")
        day, seconds = self.days[date], self.seconds[clock]
        if day is None or seconds is None:
            if values.is_missing(text.strip()):
                return math.nan
            date, clock = values.split_time(text)
            day, seconds = self.days[date], self.seconds[clock]
            if day is None or seconds is None:
                raise BadDate(
                    f"{quoted(text)} is not a date.", "Write it like 2021-04-05 13:20, or export the file again."
                )
        return day + seconds / 86400


@dataclass(slots=True)
class Visit:
    """One tag at one site of the design."""

    first: float
    last: float
    code: str  # of the last detection, as are the antenna and monitor
    antenna: str = ""
    monitor: str = ""
    removed: bool | None = None  # None if the file does not say
    rows: int = 1


@dataclass(slots=True)
class Tag:
    release: str = ""  # a site code, or in ATLAS files a name
    released: float = math.nan
    length: str = ""
    species: str = ""
    marked: bool = False  # whether the file has its release, and so would list it even if it was never seen
    visits: dict[str, Visit] = field(default_factory=dict)


def code_of(text: str) -> str:
    """GRJ, from `GRJ - Lower Granite Dam Juvenile`."""
    return text.partition(" - ")[0].strip().upper()


class Log:
    def __init__(self, study: Study, start: float, end: float) -> None:
        self.start, self.end = start, end
        self.tags: dict[str, Tag] = {}
        self.rows: Counter[str] = Counter()
        self.outside: Counter[str] = Counter()
        self.kinds: set[str] = set()
        self.sites: dict[str, str] = {}
        for name, site in study.sites.items():
            for code in site.codes:
                if self.sites.setdefault(code_of(code), name) != name:
                    cause = f"The code {quoted(code)} also belongs to {quoted(self.sites[code_of(code)])}."
                    raise study.source.refusal(("sites", name, "codes"), cause, "Give each code to one site.")
        self._place = Memo(lambda text: (code_of(text), self.sites.get(code_of(text))))

    def tag(self, name: str) -> Tag:
        if (tag := self.tags.get(name)) is None:
            if not name:
                raise Unusable("The row has no tag code.", "Fill it in, or delete the row.")
            tag = self.tags[name] = Tag()
        return tag

    def detect(
        self, tag: Tag, place: str, time: float, antenna: str = "", monitor: str = "", removed: bool | None = None
    ) -> None:
        code, site = self._place[place]
        if site is None:
            self.outside[code] += 1
        elif time < self.start or time >= self.end:
            self.rows[OUT_OF_WINDOW] += 1
        elif (visit := tag.visits.get(site)) is None:
            tag.visits[site] = Visit(time, time, code, antenna, monitor, removed)
        else:
            visit.rows += 1
            if time < visit.first:
                visit.first = time
            if time > visit.last:
                visit.last, visit.code, visit.antenna, visit.monitor = time, code, antenna, monitor
            elif time == visit.last and code == visit.code and antenna not in visit.antenna:
                visit.antenna += f" {antenna}"  # times are often cut to the minute, so the last is one of these
            visit.removed = visit.removed or removed
