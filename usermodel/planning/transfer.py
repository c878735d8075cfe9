"""Counts that one design gives, entered in the cells of the design that analyses them."""

import numpy as np

from usermodel.counts.records import CellCount, Impossible, Ledger, Record, Recovery
from usermodel.errors import listing, refusal
from usermodel.model.multinomials import Model
from usermodel.model.program import Array
from usermodel.planning.fates import Counted


class Transfer:
    """Releases, sampled sites and multinomials are matched by name. A lone release matches a lone release."""

    def __init__(self, source: Model, target: Model) -> None:
        self.ledger, self.target = Ledger(target), target
        given, wanted = source.study, target.study
        self.renamed = (
            dict(zip(given.releases, wanted.releases)) if len(given.releases) == len(wanted.releases) == 1 else {}
        )
        made = {*(self.renamed.get(name, name) for name in given.releases), *given.multinomials}
        analysed = {*wanted.releases, *wanted.multinomials}
        odd = sorted(analysed - made) + sorted(set(given.sampled_sites) ^ set(wanted.sampled_sites))
        if odd or given.marks != wanted.marks or source.dependent != target.dependent:
            cause = (
                f"The two designs differ in {listing(odd) or 'their marks'}, so one cannot analyse the other's counts."
            )
            raise refusal(cause, "Give both the same marks, sampled sites and releases.", wanted.source.file)
        unused = sorted(made - analysed)
        self.notes = [f"The analysis does not use the fish of {listing(unused)}."] * bool(unused)

    def _translated(self, record: Record) -> Record | None:
        if isinstance(record, CellCount):
            return record if record.multinomial in self.ledger.written else None
        assert isinstance(record, Recovery)
        entry = record.entry._replace(release=self.renamed.get(record.entry.release, record.entry.release))
        return record._replace(entry=entry) if entry in self.target.entries else None

    def cells(self, counted: Counted) -> Array:
        """By replicate or fish, and cell. Raises Impossible if the target has no cell for some fish."""
        size = len(next(iter(counted.values())))
        table = np.zeros((self.ledger.width, size))
        for record, fish in counted.items():
            if fish.any() and (translated := self._translated(record)):
                plus, minus = self.ledger.columns(translated)
                table[plus] += fish
                table[minus] -= fish
        if (table[len(self.target.cells) :] > 1e-7 * table.max()).any():
            raise Impossible("Some fish go unseen where the analysis has them all caught.", "Free a fixed probability.")
        return np.maximum(table[: len(self.target.cells)].T, 0)
