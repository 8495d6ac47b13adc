"""A target on a grid."""

from dataclasses import dataclass, field

from wfqc.grid import Grid
from wfqc.models.target import Target
from wfqc.support.arrays import Array
from wfqc.support.figures import Figure


@dataclass(frozen=True, eq=False)
class Table:
    """Named numeric columns, with no missing values."""

    names: tuple[str, ...]
    rows: Array
    dropped_rows: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be prepared, and on which grid.

    `target` is in the grid's coordinates, and is None where only cores or a function are known.
    A problem that came from a table keeps it, and its rows in coordinates as `training_rows`.
    `may_refine` says that the points were chosen for the user, who may be given more.
    """

    grid: Grid
    target: Target | None = field(default=None, repr=False)
    errors: dict[str, Figure] = field(default_factory=dict)
    table: Table | None = field(default=None, repr=False)
    training_rows: Array | None = field(default=None, repr=False)
    may_refine: bool = False
