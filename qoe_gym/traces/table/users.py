"""Which rows of a table belong together: those of one user in one session."""

import unicodedata

import numpy as np
import pandas as pd

from qoe_gym.kernels.arrays import Ints
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import Header
from qoe_gym.traces.trace import MAX_USERS


def identity_columns(header: Header) -> list[int]:
    """All that `rows_by_user` may look at."""
    cells = header.named("cellid") if header.named("rnti") else []
    return [*header.candidates("user"), *header.candidates("session"), *cells]


def rows_by_user(table: Table) -> dict[str, Ints]:
    """Users in the order of their names, so that the order of the rows does not matter."""
    header, users = table.header, _user_columns(table)
    for column in users:
        table.refuse(column, table.texts(column) == "", "is not a user's name")
    sessions = [
        column
        for column in header.candidates("session")
        # One value, or a new one in each row, divides nothing into recordings.
        if column not in users and 1 < len(set(table.texts(column))) < len(table)
    ]
    columns = users + sessions
    if not columns:
        return {"": np.arange(len(table))}
    labels = ", ".join(map(table.label, columns))
    names = table.texts(columns[0])
    for column in columns[1:]:
        names = names + "/" + table.texts(column)
    codes, spellings = pd.factorize(names)
    if len(spellings) > MAX_USERS:
        raise table.file.damaged(
            f"{labels} has {len(spellings):,} users; the limit is {MAX_USERS:,}"
        )
    if sessions or len(header.candidates("user")) > 1:
        table.notes.append(f"one series for each value of {labels}")
    normalized = np.array([unicodedata.normalize("NFC", name) for name in spellings], dtype=object)
    distinct, merged = np.unique(normalized, return_inverse=True)
    codes = merged[codes]
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(distinct, groups, strict=True))


def _user_columns(table: Table) -> list[int]:
    header = table.header
    found = [column for column in header.candidates("user") if (table.texts(column) != "").any()]
    if header.options.user_column is None and (rnti := set(header.named("rnti")) & set(found)):
        # An RNTI changes at a handover and is used again in other cells, so it is the last resort.
        # Simulators write an IMSI of 0 where they know none.
        found = [c for c in found if c not in rnti and (table.texts(c) != "0").any()]
        if not found:
            cells = [c for c in header.named("cellid") if len(set(table.texts(c))) > 1]
            return [*(c for c in cells[:1] if (table.texts(c) != "").all()), min(rnti)]
    groupings = [pd.factorize(table.texts(column))[0] for column in found]
    if any((grouping != groupings[0]).any() for grouping in groupings):
        raise header.ambiguous("user", found)
    return found[:1]
