"""A baseline's constants, and the text form `name(constant=value, ...)` that sets them."""

import math
import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Value = float | int | bool | None

_CALL = re.compile(r"\s*([^()]*?)\s*\(([^()]*)\)\s*")
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


@dataclass(frozen=True)
class Constant:
    """The default sets the type: a bool, an int for whole numbers, a float, or None for a float
    that may be left out. `valid` includes its ends. Tuning covers `search`, by ratios if `log`.
    """

    default: Value
    meaning: str
    valid: tuple[float, float] = (0.0, math.inf)
    search: tuple[float, float] | None = None
    log: bool = False

    def __post_init__(self) -> None:
        for value in (self.default, *(self.search or ())):
            self.checked("a declared value", value)

    @property
    def is_whole(self) -> bool:
        return type(self.default) is int

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        low, high = self.valid
        kind = "a whole number" if self.is_whole else "a number"
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
        return f"{kind} {span}" + (", or null" if self.default is None else "")

    def checked(self, name: str, value: Any) -> Value:
        """`value` in this constant's type, if it is valid."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None and self.default is None:
            return None
        if isinstance(self.default, bool) or isinstance(value, bool):
            if type(value) is type(self.default):
                return value
        elif isinstance(value, int | float) and abs(value) < 1e300:
            number = float(value)
            in_range = self.valid[0] <= number <= self.valid[1]
            if in_range and (number.is_integer() or not self.is_whole):
                return int(number) if self.is_whole else number
        raise ValueError(f"{name} must be {self.allowed}, got {reprlib.repr(value)}")


def split_constants(text: str) -> tuple[str, dict[str, Any]]:
    """`bba(reservoir_s=10)` as `bba` and its values. A value that is no number stays text."""
    if not isinstance(text, str) or ("(" not in text and ")" not in text):
        return text, {}
    call = _CALL.fullmatch(text) if len(text) < 2000 else None
    form = f"write a baseline as NAME(constant=value,...), got {reprlib.repr(text)}"
    if call is None:
        raise ValueError(form)
    values: dict[str, Any] = {}
    for setting in filter(str.strip, call[2].split(",")):
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise ValueError(form)
        if name in values:
            raise ValueError(f"{text!r} sets {name} twice")
        values[name] = _parsed(value)
    return call[1], values


def with_constants_text(name: str, values: Mapping[str, Value]) -> str:
    """The inverse of `split_constants`."""
    settings = ",".join(f"{key}={value_text(value)}" for key, value in values.items())
    return f"{name}({settings})" if values else name


def value_text(value: Value) -> str:
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return repr(value).removesuffix(".0")


def _parsed(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return int(text) if _WHOLE.fullmatch(text) else float(text)
    except ValueError:
        return text
