"""Options from outside Python: TOML or YAML files, and `key=value` settings."""

import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

from qoe_gym.options.text import PathLike, TextFile, excerpt, read_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000

# A folder may be called 2024, so these options are never read as numbers.
_PATH_OPTIONS = ("traces", "video")
_TOO_DEEP = f"nested too deeply; the limit is {MAX_DEPTH} levels"
_TOO_MANY = f"too many values, aliases expanded; the limit is {MAX_VALUES:,}"

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*+([^#\s].*)", re.MULTILINE)
_TOML_START = re.compile(r"""\[\[?[\w."' -]+\]\]?\s*(#|$)|[\w."'\s-]+=""")
# tomllib takes quadratic time over a key with very many dots.
_LONG_DOTTED_KEY = re.compile(rf"""(?:\. *+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')\s*+){{{MAX_DEPTH}}}""")

# YAML 1.2's scalars. PyYAML's own rules take 1e-3 for text, 010 for 8 and 1:30 for 90.
_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?[0-9]{1,100}(?:_[0-9]{3}){0,30}",
    "float": r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]+)?|\.inf|infinity)|\.nan",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"


def read_config(path: PathLike) -> dict[str, Any]:
    """The options in a TOML, YAML or JSON file. The content decides which it is."""
    file = read_text(path, MAX_BYTES)
    first = _FIRST_STATEMENT.search(file.text)
    is_toml = first is None or _TOML_START.match(first[1])
    options = _parse_toml(file) if is_toml else _parse_yaml(file, _Loader)
    if options is None:
        return {}
    if not isinstance(options, dict):
        raise file.damaged(
            "expected options as `name = value` (TOML) or `name: value` (YAML)",
            file.line_at(first.start()) if first else None,
        )
    if file.encoding_guessed and not repr(options).isascii():
        warnings.warn(
            f"{file.name} is not UTF-8 and was read as {file.encoding}; "
            "if its names come out wrong, save it as UTF-8",
            stacklevel=2,
        )
    return options


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `key=value`. A dotted key nests: `a.b=1` gives `("a", {"b": 1})`."""
    dotted_key, equals, text = setting.partition("=")
    keys = [key.strip() for key in dotted_key.split(".")]
    if not equals or not all(keys):
        raise ValueError(f"a setting must be key=value, such as n_users=6; got {excerpt(setting)}")
    source = TextFile(f"setting {excerpt(setting)}", text.strip(), "utf-8")
    if len(keys) > MAX_DEPTH:
        raise source.damaged(_TOO_DEEP)
    value = _setting_value(source, _PathLoader if keys[-1] in _PATH_OPTIONS else _Loader)
    for key in reversed(keys[1:]):
        value = {key: value}
    return keys[0], value


def apply_settings(options: Mapping[str, Any], settings: Iterable[str]) -> dict[str, Any]:
    """A copy of `options` with each `key=value` applied. Mappings merge; the rest is replaced."""
    merged = dict(options)
    for key, value in map(parse_setting, settings):
        merged[key] = merge(merged.get(key), value)
    return merged


def merge(old: Any, new: Any) -> Any:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {**old, **{key: merge(old.get(key), value) for key, value in new.items()}}
    return new


def _setting_value(source: TextFile, loader: type["_Loader"]) -> Any:
    text = source.text
    if not text:
        raise source.damaged("has no value; write null for none")
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    is_scalar = any(rule.match(text) for _, rule in loader.yaml_implicit_resolvers[None])
    is_group = text[0] in "[{" and (loader is _Loader or text[-1] in "]}")
    if text != "~" and (is_scalar or is_group):
        return _parse_yaml(source, loader)
    return text


def _parse_toml(file: TextFile) -> dict[str, Any]:
    if long_key := _LONG_DOTTED_KEY.search(file.text):
        raise file.damaged(_TOO_DEEP, file.line_at(long_key.start()))
    try:
        options = tomllib.loads(file.text)
    except RecursionError:
        raise file.damaged(_TOO_DEEP) from None
    except ValueError as error:
        place = re.search(r"\(at line (\d+)", str(error))
        line = int(place[1]) if place else file.line_at(len(file.text.rstrip()))
        reason = str(error).split(" (at ")[0].replace("Cannot overwrite a value", "duplicate key")
        shown = excerpt(file.text.split("\n")[line - 1])
        raise file.damaged(f"not valid TOML: {reason}, in {shown}", line) from None
    level: list[Any] = [options]
    for _ in range(MAX_DEPTH):
        groups = (group.values() if isinstance(group, dict) else group for group in level)
        level = [value for group in groups for value in group if isinstance(value, dict | list)]
    if level:
        raise file.damaged(_TOO_DEEP)
    return options


def _parse_yaml(file: TextFile, loader: type["_Loader"]) -> Any:
    # JSON may be indented with tabs, which YAML forbids.
    text = file.text.replace("\t", " ") if file.text.lstrip().startswith("{") else file.text
    try:
        _check_expanded_size(file, yaml.parse(text, loader))
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        reason = ", ".join(filter(None, [error.context, error.problem]))
        raise file.damaged(f"not valid YAML: {reason}", line) from None
    except yaml.reader.ReaderError as error:
        line = file.line_at(error.position)
        raise file.damaged(f"not valid YAML: {error.reason}", line) from None


def _check_expanded_size(file: TextFile, events: Iterable[Any]) -> None:
    """Count values and levels as if aliases were expanded, without expanding them."""
    anchors: dict[str | None, tuple[int, int]] = {}  # values and levels under each
    open_groups: list[list[Any]] = []  # anchor, values before it, levels under it
    n_values = 0
    for event in events:
        line, levels = event.start_mark.line + 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            open_groups.append([event.anchor, n_values, 0])
            n_values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, n_before, levels_under = open_groups.pop()
            levels = levels_under + 1
            anchors[anchor] = n_values - n_before, levels
        elif isinstance(event, yaml.AliasEvent):
            if any(group[0] == event.anchor for group in open_groups):
                raise file.damaged("an alias refers to the value that contains it", line)
            size, levels = anchors.get(event.anchor, (1, 0))
            n_values += size
        elif isinstance(event, yaml.ScalarEvent):
            size = 1 + len(event.value) // 100  # A long text counts as many values.
            anchors[event.anchor] = size, 0
            n_values += size
        if open_groups:
            open_groups[-1][2] = max(open_groups[-1][2], levels)
        if len(open_groups) + levels > MAX_DEPTH:
            raise file.damaged(_TOO_DEEP, line)
        if n_values > MAX_VALUES:
            raise file.damaged(_TOO_MANY, line)


def _resolvers(*kinds: str) -> dict[Any, Any]:
    return {None: [(_TAG + kind, re.compile(rf"(?i:{_SCALARS[kind]})\Z")) for kind in kinds]}


class _Loader(yaml.SafeLoader):
    """Plain data only, with text keys that appear once."""

    yaml_implicit_resolvers = _resolvers(*_SCALARS)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(None, None, "a key must be a name", key.start_mark)
            key.value = key.value.strip()
            if key.value in seen:
                problem = f"duplicate key {excerpt(key.value)}"
                raise yaml.MarkedYAMLError(None, None, problem, key.start_mark)
            seen.add(key.value)
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            if node.tag == _TAG + "int":
                return int(node.value)
            if node.tag == _TAG + "str":  # JSON writes rare characters as UTF-16 pairs.
                return node.value.encode("utf-16", "surrogatepass").decode(
                    "utf-16", "surrogatepass"
                )
            return super().construct_object(node, deep)
        except (ValueError, TypeError, LookupError, AttributeError):
            problem = f"the value does not fit its tag {excerpt(node.tag)}"
            raise yaml.MarkedYAMLError(None, None, problem, node.start_mark) from None


class _PathLoader(_Loader):
    yaml_implicit_resolvers = _resolvers("null")
