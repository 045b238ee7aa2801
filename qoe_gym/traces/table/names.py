"""What a column's name says: its role, such as time, user or SNR, and its unit."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from qoe_gym.traces import units

_QUALIFIERS = r"(?:dl|downlink|download|mean|avg|average|wideband|wb|lte|nr|ss|rx|measured){0,2}"
_NAMES = {
    "time": r"(?:unix|epoch|utc|elapsed|sim|date)?(?:time|timestamp)(?:utc)?|t|ts|epoch|elapsed",
    "date": r"date",
    "user": r"(?:user|ue|client|viewer|device|subscriber)(?:id|name|index|idx)?|imsi|rnti",
    "session": r"(?:session|recording|run|trial|trace|trip|episode|experiment)"
    r"(?:id|name|index|idx|no|number)?",
    "snr": rf"{_QUALIFIERS}(?:rs)?si?nr(?:dl)?",
    "cqi": rf"{_QUALIFIERS}cqi(?:dl|index)?",
    "throughput": rf"{_QUALIFIERS}(?:throughput|goodput|tput|(?:bit|data)?rate|bandwidth|bw"
    r"|capacity)(?:dl)?|dl|downlink|download",
}
UNIT_PARSERS: dict[str, Callable[[str], str | None]] = {
    "time": units.time_unit,
    "snr": units.snr_unit,
    "throughput": units.throughput_unit,
}
_MAX_NAME_LENGTH = 80
_MAX_UNIT_LENGTH = 24
# Where a unit may start: at the beginning, after punctuation, or at a capital as in timeMs.
_UNIT_START = re.compile(r"^|(?<=[\s_(\[/.-])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[a-z])")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


def plain(name: str) -> str:
    """A name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str, role: str) -> tuple[str, str | None]:
    """The name's stem, and the unit at its end if that is one for this role."""
    if parse := UNIT_PARSERS.get(role):
        for start in _UNIT_START.finditer(name, max(len(name) - _MAX_UNIT_LENGTH, 0)):
            if unit := parse(name[start.start() :]):
                return re.sub(r"\bin$|_in$", "", name[: start.start()].rstrip(" _([")), unit
    return _BRACKETED.sub("", name), None


def unread_unit(name: str, role: str) -> str | None:
    """What stands in brackets after the name, where that is no unit of this role."""
    match = _BRACKETED.search(name)
    return match[1] if match and not split_unit(name, role)[1] else None


def with_unit(name: str, unit: str) -> str:
    """The name with what a row of units says, unless it says the same itself."""
    role = role_of(name) or ""
    own = split_unit(name, role)[1]
    return name if not unit or (own and own == UNIT_PARSERS[role](unit)) else f"{name} ({unit})"


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    if len(name) > _MAX_NAME_LENGTH or not any(map(str.isalpha, name)):
        return None
    for role, rule in _NAMES.items():
        stem, unit = split_unit(name, role)
        stem = plain(stem)
        is_bare_unit = not stem and (
            role == "throughput" or (role == "time" and unit in ("s", "ms") and len(name) > 2)
        )
        if re.fullmatch(rule, stem) or (unit and is_bare_unit):
            return role
    return None
