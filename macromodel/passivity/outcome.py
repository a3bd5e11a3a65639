"""What one attempt at a proof found."""

from dataclasses import dataclass, field

from macromodel.model.arrays import Array
from macromodel.passivity.bernstein import Cell
from macromodel.passivity.search import Spots

OUT_OF_TIME = "the time limit was reached"
LOST = "the margin is lost in rounding"


@dataclass
class Outcome:
    """Proved if it holds no unstable point, no witness and no reason."""

    cells: list[Cell] = field(default_factory=list)
    eigenproblems: int = 0
    #: The matrix entries that strips.py examined.
    entries: int = 0
    unstable_at: Array | None = None
    #: A spot whose gain is at or above the level.
    witness: Spots | None = None
    #: Why it is undecided.
    reason: str = ""
    #: Whether the cells are those of the enclosing model of tuning.py.
    enclosed: bool = False

    @property
    def proved(self) -> bool:
        return self.unstable_at is None and self.witness is None and not self.reason
