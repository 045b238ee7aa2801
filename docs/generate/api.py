"""The reference: signatures as the source writes them, and docstrings."""

import ast
import dataclasses
import inspect
import re
import textwrap
from pkgutil import resolve_name
from typing import Any

_WIDTH = 76


def reference(words: list[str]) -> str:
    """A word with dots is a function or a class. The plain words after a class are its members."""
    sections, owner = [], None
    for word in words:
        if "." in word:
            owner = resolve_name(word)
            sections.append(_section(word, owner))
        else:
            sections.append(_member(owner, word))
    return "\n\n".join(sections)


def _section(path: str, target: Any) -> str:
    """`MODULE.NAME` is for users to call. `MODULE:NAME` is a class that they only receive."""
    name = re.split("[.:]", path)[-1]
    if inspect.isfunction(inspect.unwrap(target)):  # Two modules have a `load`.
        name = ".".join(path.split(".")[-2:])
    parts = [f"### `{name}`"]
    if ":" not in path and (signature := _signature(path, target)):
        parts.append(f"```py\n{signature}\n```")
    return "\n\n".join([*parts, _docstring(path, target)])


def _member(owner: Any, name: str) -> str:
    member = inspect.getattr_static(owner, name)
    getter = getattr(member, "fget", None) or getattr(member, "func", None)
    function = getter or getattr(member, "__func__", member)
    call = "" if getter else f"({', '.join(_arguments(function, with_types=False))})"
    prefix = f"{owner.__name__}." * isinstance(member, classmethod)
    text = textwrap.indent(_docstring(f"{owner.__name__}.{name}", function), "  ").lstrip()
    return f"- **`{prefix}{name}{call}`**: {text}"


def _signature(path: str, target: Any) -> str:
    returns = ""
    if inspect.isfunction(inspect.unwrap(target)):
        arguments, returns = _arguments(target), f" -> {ast.unparse(_tree(target).returns)}"
    elif dataclasses.is_dataclass(target) or issubclass(target, tuple):
        arguments = _fields(target)
    elif "__init__" in vars(target):
        arguments = _arguments(target.__init__)
    else:
        return ""
    if len(line := f"{path}({', '.join(arguments)}){returns}") <= _WIDTH:
        return line
    return f"{path}(\n" + "".join(f"    {one},\n" for one in arguments) + f"){returns}"


def _arguments(function: Any, with_types: bool = True) -> list[str]:
    nodes = ast.walk(_tree(function).args)
    types = {one.arg: one.annotation for one in nodes if isinstance(one, ast.arg) and with_types}
    return _parameters(inspect.signature(function), types)


def _fields(cls: type) -> list[str]:
    nodes = [one for one in _tree(cls).body if isinstance(one, ast.AnnAssign)]
    types = {ast.unparse(one.target): one.annotation for one in nodes}
    return _parameters(inspect.signature(cls), types)


def _parameters(signature: inspect.Signature, types: dict[str, Any]) -> list[str]:
    shown: list[str] = []
    for name, parameter in signature.parameters.items():
        if name in ("self", "cls"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(one[0] == "*" for one in shown):
            shown.append("*")
        text = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        text += f"{name}: {ast.unparse(types[name])}" if types.get(name) else name
        if (default := parameter.default) is not parameter.empty:
            value = getattr(default, "__name__", None) or repr(default).replace("<factory>", "...")
            text += f" = {value}" if types.get(name) else f"={value}"
        shown.append(text)
    return shown


def _tree(target: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(target))).body[0]


def _docstring(path: str, target: Any) -> str:
    """As Markdown: the entries under `Args:` or `Attributes:` become a list."""
    if not (text := ast.get_docstring(_tree(target))):
        raise ValueError(f"{path} has no docstring")
    text = re.sub(r"^(Args|Attributes):\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^ {4}(\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    return re.sub(r"^ {8}", "  ", text, flags=re.MULTILINE)
