"""Units, as options and column names spell them."""

import re
import unicodedata

SECONDS_PER_UNIT = {
    "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0,
}  # fmt: skip
BPS_PER_UNIT = {
    "bit/s": 1.0, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9,
    "byte/s": 8.0, "kbyte/s": 8e3, "Mbyte/s": 8e6, "Gbyte/s": 8e9,
}  # fmt: skip
BITS_PER_UNIT = {unit.removesuffix("/s"): bits for unit, bits in BPS_PER_UNIT.items()}

_TIME_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hours?",
    "day": "days?",
}
_RATE = re.compile(r"([kmg]?)(b|bits?|bytes?)(ps|(?:[/_ ]|[_ ]per[_ ])(?:s|sec|second))?", re.I)


def time_unit(text: str) -> str | None:
    """The key of SECONDS_PER_UNIT that `text` spells."""
    text = _plain(text).lower()
    return next((unit for unit, rule in _TIME_SPELLINGS.items() if re.fullmatch(rule, text)), None)


def throughput_unit(text: str) -> str | None:
    """The key of BPS_PER_UNIT that `text` spells beyond doubt."""
    match = _RATE.fullmatch(_plain(text))
    if not match or not match[3]:
        return None
    prefix, amount, per_second = match.groups()
    if amount == "B" and per_second == "/S":
        return None  # In capitals, bits and bytes look the same.
    is_bytes = amount.lower().startswith("byte") or (amount == "B" and per_second.islower())
    prefix = prefix.upper().replace("K", "k")
    return f"{prefix}{'byte' if is_bytes else 'bit'}/s"


def size_unit(text: str) -> str | None:
    """The key of BITS_PER_UNIT that `text` spells."""
    unit = throughput_unit(f"{_plain(text)}/s")
    return unit and unit.removesuffix("/s")


def snr_unit(text: str) -> str | None:
    return {"db": "dB", "linear": "linear", "lin": "linear"}.get(_plain(text).lower())


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" ()[]")
