"""Tables of options, from the descriptions and defaults of their pydantic fields."""

from pkgutil import resolve_name

from pydantic import BaseModel

from docs.generate.tables import by_id, ids_of, literal, table, where
from qoe_gym.envs import registry
from qoe_gym.options.config import MOBILE_SLOTS, MOBILE_V1, SNAPSHOT_V1, Config, SlotConfig

_HEADER = ("option", "default", "meaning")
_COMMON = {"": SlotConfig(**SNAPSHOT_V1), "Mobile": SlotConfig(**MOBILE_SLOTS, **MOBILE_V1)}


def own(words: list[str]) -> str:
    """The ids' options, without those that `shared` shows with the same default and meaning."""
    entries, settings = ids_of(words)
    configs = {label: entry.config(settings) for label, entry in entries.items()}
    rows = []
    for name in dict.fromkeys(name for config in configs.values() for name, _ in config):
        having = {label: one for label, one in configs.items() if name in type(one).model_fields}
        if all(_is_shared(name, one, entries[label].name) for label, one in having.items()):
            continue
        meaning = _description(type(next(iter(having.values()))), name) + where(having, configs)
        values = {label: getattr(one, name) for label, one in having.items()}
        rows.append((name in SlotConfig.model_fields and name != "n_users", name, values, meaning))
    rows.sort(key=lambda row: row[0])  # The system's own come first.
    return table(_HEADER, [(f"`{name}`", by_id(values), text) for _, name, values, text in rows])


def shared(words: list[str]) -> str:
    rows = []
    for name in SlotConfig.model_fields:
        values = {label: getattr(config, name) for label, config in _COMMON.items()}
        if name != "n_users":
            rows.append((f"`{name}`", by_id(values), _description(SlotConfig, name)))
    return table(_HEADER, rows)


def versions(words: list[str]) -> str:
    """For each task named, the options that give its -v1 the defaults of its -v0."""
    rows = []
    for task in words:
        old, new = (dict(registry.find(f"{task}-v{number}").config({})) for number in (0, 1))
        changed = [name for name in old if old[name] != new[name]]
        sides = [[f"`{name}={literal(one[name])}`" for name in changed] for one in (old, new)]
        rows.append((task, *map(", ".join, sides)))
    tasks: dict[tuple[str, ...], list[str]] = {}
    for task, *sides in rows:
        tasks.setdefault(tuple(sides), []).append(task)
    return table(("task", "-v0", "-v1"), [(", ".join(one), *sides) for sides, one in tasks.items()])


def fields(words: list[str]) -> str:
    """The fields of any pydantic model, named as `MODULE:CLASS`; its own come first."""
    model = resolve_name(words[0])
    names = sorted(model.model_fields, key=lambda name: name in model.__base__.model_fields)
    rows = []
    for name in names:
        default = model.model_fields[name].default
        usual = "" if default is None else f" The default is `{literal(default)}`."
        rows.append((f"`{name}`", _description(model, name) + usual))
    return table(("option", "meaning"), rows)


def _is_shared(name: str, config: Config, env_name: str) -> bool:
    common = _COMMON["Mobile" if "Mobile" in env_name else ""]
    return (
        name != "n_users"
        and name in SlotConfig.model_fields
        and getattr(config, name) == getattr(common, name)
        and _description(type(config), name) == _description(SlotConfig, name)
    )


def _description(model: type[BaseModel], name: str) -> str:
    if not (description := model.model_fields[name].description):
        raise ValueError(f"{model.__name__}.{name} has no description")
    return description
