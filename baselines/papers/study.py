"""What a paper's `reproduce` works with: workers, figures and a table of claims."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from qoe_gym.evaluation.figures import new_figure, to_png
from qoe_gym.evaluation.parallel import Item, Result, Workers
from qoe_gym.evaluation.tables import Table, to_csv
from qoe_gym.options.files import write_atomically

_VERDICTS = {True: "yes", False: "no", None: "n/a"}


@dataclass(frozen=True)
class Claim:
    """A statement in a paper's text beside our result. `holds` is None if it cannot be tested."""

    statement: str
    paper: str
    ours: str
    holds: bool | None
    note: str = ""


@dataclass
class Study:
    """One paper's reproduction, written to the folder `out`. `quick` asks for fewer samples."""

    out: Path
    quick: bool = False
    workers: Workers = field(default_factory=Workers)
    claims: list[Claim] = field(default_factory=list, init=False)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str
    ) -> list[Result]:
        return self.workers.map(function, items, label)

    def figure(self, rows: int = 1, columns: int = 1) -> tuple[Figure, NDArray[Any]]:
        return new_figure(rows, columns)

    def save(self, name: str, figure: Figure, rows: Sequence[Mapping[str, Any]]) -> None:
        """Write the figure as `name`.png and its data as `name`.csv."""
        write_atomically(self.out / f"{name}.csv", to_csv(rows))
        write_atomically(self.out / f"{name}.png", to_png(figure))

    def claim(
        self, statement: str, paper: str, ours: str, holds: bool | None, note: str = ""
    ) -> None:
        """Record a claim. The table is saved at once, so an interrupted study keeps it."""
        verdict = None if holds is None else bool(holds)
        self.claims.append(Claim(statement, paper, ours, verdict, note))
        write_atomically(self.out / "claims.md", self.claims_table().to_markdown())
        write_atomically(self.out / "claims.csv", to_csv([asdict(row) for row in self.claims]))

    def claims_table(self) -> Table:
        header = ["claim", "paper", "ours (quick run)" if self.quick else "ours", "holds", "note"]
        rows = [
            [claim.statement, claim.paper, claim.ours, _VERDICTS[claim.holds], claim.note]
            for claim in self.claims
        ]
        return Table(header, rows, text_columns=len(header))
