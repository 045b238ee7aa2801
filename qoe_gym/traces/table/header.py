"""What a table's columns hold, from the options or else from their names. No cell is parsed."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from qoe_gym.options.text import TextFile, excerpt
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.table.layout import find_layout
from qoe_gym.traces.table.names import plain, role_of, split_unit, unread_unit

TITLES = {"time": "time", "snr": "SNR", "cqi": "CQI", "throughput": "throughput"}
GIVE_THE_STEP = (
    "if its rows are measurements at even steps, set step_s, and quantity to snr, cqi or throughput"
)
NAME_THE_COLUMNS = (
    "give their positions from 1 as time_column and one of snr_column, cqi_column and "
    f"throughput_column; with no time column, {GIVE_THE_STEP}"
)


@dataclass(frozen=True)
class Dialect:
    """What is known of one program's tables beyond their names, which are keys here, `plain`."""

    format: str = "table"
    roles: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


class Header:
    def __init__(self, file: TextFile, options: TraceOptions) -> None:
        self.file, self.options, self.layout = file, options, find_layout(file, options)
        self.names, self.width = self.layout.names, self.layout.width
        self.words = set(map(plain, self.names))
        self.dialect = Dialect()

    def is_bare(self, width: int) -> bool:
        """Whether there are so many columns, of which neither names nor options say anything."""
        is_said = self.names or self.options.named_quantities
        return self.width == width and not is_said and self.options.time_column in (None, 1)

    @property
    def starts_with_date(self) -> bool:
        return ":" in self.layout.first_rows[0][0]

    def named(self, *words: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if plain(name) in words]

    def candidates(self, role: str) -> list[int]:
        wanted = None if role == "date" else self.options.column(role)
        if isinstance(wanted, int):
            if wanted > self.width:
                raise self.file.unusable(f"has {self.width} columns, so no {role}_column={wanted}")
            return [wanted - 1]
        if wanted is not None:
            for simplify in (str, plain, lambda name: plain(name.partition(" (")[0])):
                found = [i for i, n in enumerate(self.names) if simplify(n) == simplify(wanted)]
                if found:
                    return found
            raise self.file.unusable(
                f"has no column {excerpt(wanted)} for {role}_column; {self._listing()}"
            )
        if not self.names and self.width == 2 and not self.options.step_s:
            return {"time": [0], self.options.chosen_quantity: [1]}.get(role, [])
        roles = [self.dialect.roles.get(plain(name)) or role_of(name) for name in self.names]
        return [index for index, found_role in enumerate(roles) if found_role == role]

    def find(self, role: str) -> int | None:
        found = self.candidates(role)
        if len(found) > 1:
            raise self.ambiguous(role, found)
        return found[0] if found else None

    def unit(self, role: str, column: int) -> str | None:
        name = self.names[column] if self.names else ""
        given = getattr(self.options, f"{role}_unit")
        stated = split_unit(name, role)[1] or self.dialect.units.get(plain(name))
        if given and stated and given != stated:
            message = f"{role}_unit={given} overrides the {stated} of column {excerpt(name)}"
            warnings.warn(f"{self.file.name}: {message}", stacklevel=2)
        if not given and role == "snr" and (unread := unread_unit(name, role)):
            raise self.file.unusable(
                f"the SNR's unit {excerpt(unread)} is not known; set snr_unit to dB or linear"
            )
        return given or stated

    def ambiguous(self, role: str, columns: list[int]) -> ValueError:
        choices = " or ".join(f"{excerpt(self.names[i])} ({i + 1})" for i in columns[:5])
        option = "time_column" if role == "date" else f"{role}_column"
        return self.file.unusable(f"several columns may be the {role}; set {option} to {choices}")

    def lacks(self, role: str | None) -> ValueError:
        if not self.names:
            return self.file.unusable(f"has {self.width} columns with no names; {NAME_THE_COLUMNS}")
        what = TITLES[role] if role else "SNR, CQI or throughput"
        option = f"{role}_column" if role else "snr_column, cqi_column or throughput_column"
        other_way = f", or, {GIVE_THE_STEP}" if role == "time" else ""
        return self.file.unusable(
            f"has no {what} column; name one with {option}{other_way}; {self._listing()}"
        )

    def _listing(self) -> str:
        if not self.names:
            return "its columns have no names, so give a position from 1"
        more = ", ..." if len(self.names) > 30 else ""
        return "its columns are " + ", ".join(excerpt(name, 30) for name in self.names[:30]) + more
