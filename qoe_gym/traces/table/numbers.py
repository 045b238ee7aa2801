"""How cells spell numbers: missing values, decimal marks and groups of thousands."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Floats

Texts = NDArray[np.object_]

MISSING = frozenset(["", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"])
SPREADSHEET_ERROR = r"#(?:[A-Z][A-Z/0]*[!?]|(?i:n/a)\b)"

_NUMBER = re.compile(r"[-+−]?(?:\d++(?:[.,\xa0\u202f]\d++)*+\.?|[.,]\d++)(?:[eE][-+]?\d+)?")
_BROKEN_NUMBER = re.compile(rf"(?i:nan|n/a|-?inf)|{SPREADSHEET_ERROR}")
_DECIMAL_COMMA = re.compile(r"[-+−]?(?![1-9]\d{0,2},\d{3}$)[\d.\xa0\u202f]*,\d+(?:[eE][-+]?\d+)?")
_DECIMAL_POINT = re.compile(r"[-+−]?(?![1-9]\d{0,2}\.\d{3}$)\d*\.\d+")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, \xa0\u202f']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. \xa0\u202f']\d{3})+(,\d*)?"),
}


class DoubtfulMarkError(ValueError):
    """A cell, the only argument, may have decimals or thousands."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_broken_number(cell: str) -> bool:
    return bool(_BROKEN_NUMBER.fullmatch(cell))


def decimal_mark(column: Texts, first_rows: Iterable[Sequence[str]], separator: str) -> str:
    """The mark that a column's own cells show, or else the rest of the table."""
    neighbours = [cell for row in first_rows for cell in row]
    has_commas = any("," in cell and _DECIMAL_COMMA.fullmatch(cell) for cell in neighbours)
    if not has_commas and "," not in "".join(column):
        return "."
    votes = {".": 0, ",": 0}
    doubtful = None
    for text in dict.fromkeys(column):
        if max(votes.values()) > 100:  # A cell that disagrees with these is a bad cell.
            break
        last_mark = max(text.rfind("."), text.rfind(","))
        if last_mark < 0:
            continue
        if ("." in text) != ("," in text) and _COULD_BE_THOUSANDS.fullmatch(text):
            doubtful = doubtful or text
        else:
            votes[text[last_mark]] += 1
    if votes["."] or votes[","] or doubtful is None:
        return "," if votes[","] > votes["."] else "."
    is_continental = separator == ";" and not any(map(_DECIMAL_POINT.fullmatch, neighbours))
    if "," in doubtful and (has_commas or is_continental):
        return ","
    raise DoubtfulMarkError(doubtful)


def parse_numbers(texts: Texts, decimal: str) -> Floats:
    """NaN for a missing value, and infinity for anything else that is no number."""
    joined = "\0".join(texts)
    if joined and "_" not in joined and not (decimal == "," and "." in joined):
        try:  # The whole column at once, unless some cell needs a closer look.
            return np.array(joined.replace(decimal, ".").split("\0"), np.float64)
        except ValueError:
            pass
    values = {text: _number(text, decimal) for text in set(texts)}
    return np.fromiter(map(values.__getitem__, texts), np.float64, len(texts))


def _number(text: str, decimal: str) -> float:
    try:
        if decimal == "." and "_" not in text:
            return float(text)
    except ValueError:
        pass
    if text.lower() in MISSING:
        return np.nan
    text = text.replace("−", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    if "_" in text or (decimal == "," and "." in text):
        return np.inf
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return np.inf
