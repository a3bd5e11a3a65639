"""A sweep without the frequency rows that are wrong."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from macromodel.inspection.rows import WrongRow, wrong_rows
from macromodel.model.arrays import Array
from macromodel.model.summary import counted
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering

_LISTED = 5


@dataclass(frozen=True, eq=False)
class Screening:
    original: Sweep
    #: For each sample.
    wrong: list[list[WrongRow]]
    kept: list[Array]

    @classmethod
    def of(cls, sweep: Sweep, *, keep_rows: bool = False, dc_stated: bool = False) -> "Screening":
        """A DC that the user states replaces the 0 Hz row."""
        wrong = [[] if keep_rows else wrong_rows(network.f, network.s) for network in sweep.networks]
        kept = [(network.f > 0) | (not dc_stated) for network in sweep.networks]
        for mask, rows in zip(kept, wrong, strict=True):
            mask[[row.index for row in rows]] = False
        return cls(sweep, wrong, kept)

    @property
    def sweep(self) -> Sweep:
        networks = []
        for network, mask in zip(self.original.networks, self.kept, strict=True):
            networks.append(network if mask.all() else network[np.flatnonzero(mask).tolist()])
            networks[-1].name = network.name
        return replace(self.original, networks=networks)

    def notes(self, band: tuple[float, float]) -> list[str]:
        """One for each frequency in `band`, however many samples share the fault."""
        found = defaultdict(list)
        for sample, rows in enumerate(self.wrong):
            for row in rows:
                if band[0] <= row.frequency <= band[1]:
                    found[row.frequency].append((self.original.label(sample), row.reason))
        notes = []
        for frequency, ((label, reason), *others) in sorted(found.items())[:_LISTED]:
            where = label + f" and {counted(len(others), 'other sample')}" * bool(others)
            notes.append(f"{where}: the row at {engineering(frequency, 'Hz')} {reason}")
        if rest := [engineering(frequency, "Hz") for frequency in sorted(found)[_LISTED:]]:
            notes.append(f"each of the rows at {', '.join(rest)} is wrong too")
        return notes
