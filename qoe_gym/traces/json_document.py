"""JSON with a nesting limit, and the line on which any of its values stands."""

import json
import re
from typing import Any

import numpy as np

from qoe_gym.options.text import TextFile, excerpt

MAX_DEPTH = 32
MAX_CONTAINERS = 4_000_000

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DOCUMENT = re.compile(r"\s*+(?:[^\[{\s].*+\s*+)*+(?=[\[{])")
_PUNCTUATION = re.compile(r"[\s,:]*")


def parse_json(file: TextFile) -> Any:
    """The file's value, with every number as a float."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            raise KeyError(next(key for key, _ in pairs if members.pop(key, unique) is unique))
        return members

    _check_size(file)
    try:
        return json.loads(file.text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise _invalid(file, error) from None
    except KeyError as error:
        raise file.damaged(f"an object has the key {excerpt(error.args[0])} twice") from None


def parse_json_sequence(file: TextFile) -> list[Any]:
    """The lists and objects in a program's log, without the messages on lines between them.

    A repeated key keeps its last value.
    """
    _check_size(file)
    values, offset, decoder = [], 0, json.JSONDecoder(parse_int=float)
    while start := _DOCUMENT.match(file.text, offset):
        try:
            value, offset = decoder.raw_decode(file.text, start.end())
        except json.JSONDecodeError as error:
            raise _invalid(file, error) from None
        values.append(value)
    return values


def _invalid(file: TextFile, error: json.JSONDecodeError) -> ValueError:
    found = excerpt(file.text[error.pos : error.pos + 20])
    return file.damaged(f"not valid JSON: {error.msg}, at {found}", error.lineno)


def line_of(file: TextFile, *positions: int) -> int:
    """The line of a value in valid JSON, given its position in each list or object around it."""
    text, decoder = file.text, json.JSONDecoder(parse_int=float)

    def next_token(offset: int) -> int:
        match = _PUNCTUATION.match(text, offset)
        return match.end() if match else offset

    offset = next_token(0)
    for position in positions:
        n_before = 2 * position + 1 if text[offset] == "{" else position
        offset = next_token(offset + 1)
        for _ in range(n_before):
            offset = next_token(decoder.raw_decode(text, offset)[1])
    return file.line_at(offset)


def _check_size(file: TextFile) -> None:
    brackets = _STRING.sub("", file.text).encode().translate(None, _NOT_BRACKETS)
    codes = np.frombuffer(brackets[: 2 * MAX_CONTAINERS], np.uint8)
    opens = (codes == ord("[")) | (codes == ord("{"))
    if np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise file.damaged(f"JSON nested too deeply; the limit is {MAX_DEPTH} levels")
    if len(brackets) > 2 * MAX_CONTAINERS:
        raise file.damaged(f"holds more than the limit of {MAX_CONTAINERS:,} lists and objects")
