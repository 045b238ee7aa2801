"""Options from outside Python: TOML or YAML files, and `key=value` settings."""

import io
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ruamel import yaml
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError
from ruamel.yaml.representer import SafeRepresenter

from qoe_gym.options.files import PATH_OPTIONS
from qoe_gym.options.text import PathLike, TextFile, excerpt, read_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000

_TOO_DEEP = f"nested too deeply; the limit is {MAX_DEPTH} levels"
_TOO_MANY = f"too many values, aliases expanded; the limit is {MAX_VALUES:,}"

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*+([^#\s].*)", re.MULTILINE)
_TOML_START = re.compile(r"""\[\[?[\w."' -]+\]\]?\s*(#|$)|[\w."'\s-]+=""")
# tomllib takes quadratic time over a key with very many dots.
_LONG_DOTTED_KEY = re.compile(rf"""(?:\. *+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')\s*+){{{MAX_DEPTH}}}""")
_WORD = re.compile(r"[-+]?\.?\w[\w.+-]*")
_NAME = re.compile(r"_(?!\d{3}(?!\d))")  # an underscore that does not group thousands
_TAG = "tag:yaml.org,2002:"


def read_config(path: PathLike) -> dict[str, Any]:
    """The options in a TOML, YAML or JSON file. The content decides which it is."""
    file = read_text(path, MAX_BYTES)
    first = _FIRST_STATEMENT.search(file.text)
    is_toml = first is None or _TOML_START.match(first[1])
    options = _parse_toml(file) if is_toml else _parse_yaml(file)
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


def config_text(options: Mapping[str, Any]) -> str:
    """YAML that `read_config` reads back the same."""
    writer, stream = yaml.YAML(typ="safe", pure=True), io.StringIO()
    writer.Representer, writer.default_flow_style = _Representer, False
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.dump(dict(options), stream)
    return stream.getvalue()


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `key=value`. A dotted key nests: `a.b=1` gives `("a", {"b": 1})`."""
    dotted_key, equals, text = setting.partition("=")
    keys = [key.strip() for key in dotted_key.split(".")]
    if not equals or not all(keys):
        raise ValueError(f"a setting must be key=value, such as n_users=6; got {excerpt(setting)}")
    source = TextFile(f"setting {excerpt(setting)}", text.strip(), "utf-8")
    if len(keys) > MAX_DEPTH:
        raise source.damaged(_TOO_DEEP)
    value = _setting_value(source, is_path=keys[-1] in PATH_OPTIONS)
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


def _setting_value(source: TextFile, is_path: bool) -> Any:
    text = source.text
    if not text:
        raise source.damaged("has no value; write null for none")
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if text.lower() == "null":
        return None
    if is_path:  # A folder may be called 2024.
        is_group = text[0] in "[{" and text[-1] in "]}"
        return _parse_yaml(source, only_text=True) if is_group else text
    return _parse_yaml(source) if text[0] in "[{" or _WORD.fullmatch(text) else text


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


def _parse_yaml(file: TextFile, only_text: bool = False) -> Any:
    # JSON may be indented with tabs, which YAML forbids.
    text = file.text.replace("\t", " ") if file.text.lstrip().startswith("{") else file.text
    reader = yaml.YAML(typ="base" if only_text else "safe", pure=True)
    if not only_text:
        reader.Constructor = _Constructor
    try:
        _check_expanded_size(file, yaml.YAML(typ="safe", pure=True).parse(text))
        return reader.load(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        reason = ", ".join(filter(None, [error.context, error.problem]))
        raise file.damaged(f"not valid YAML: {reason}", line) from None
    except ReaderError as error:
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


class _Constructor(SafeConstructor):
    """Options from YAML's values: keys are names, and none appears twice."""

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        seen = set()
        for key, _ in node.value if node.merge is None else ():  # Merged keys may repeat.
            if not isinstance(key, yaml.ScalarNode):
                raise MarkedYAMLError(None, None, "a key must be a name", key.start_mark)
            key.value = key.value.strip()
            if key.value in seen:
                problem = f"duplicate key {excerpt(key.value)}"
                raise MarkedYAMLError(None, None, problem, key.start_mark)
            seen.add(key.value)
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
        super().flatten_mapping(node)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        kind = str(node.tag).removeprefix(_TAG)
        try:
            # YAML 1.2 has no dates and no `=`, and 2024_01_05 is a name. The library keeps 1.1's.
            if kind in ("str", "timestamp", "value") or (
                kind == "int" and _NAME.search(node.value)
            ):
                # JSON writes rare characters as UTF-16 pairs.
                units = node.value.encode("utf-16", "surrogatepass")
                return units.decode("utf-16", "surrogatepass")
            return super().construct_object(node, deep)
        except (ValueError, TypeError, LookupError, AttributeError):
            problem = f"the value does not fit its tag {excerpt(node.tag)}"
            raise MarkedYAMLError(None, None, problem, node.start_mark) from None


class _Representer(SafeRepresenter):
    def represent_data(self, data: Any) -> Any:
        node = super().represent_data(data)
        if isinstance(data, float):  # PyYAML, in users' scripts, would take 1e-05 for text.
            node.value = re.sub(r"^(-?\d)e", r"\1.0e", node.value)
        return node
