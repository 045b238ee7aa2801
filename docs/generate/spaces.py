"""Tables of spaces and their entries: names from the layouts, meanings from the glossaries."""

import re
from importlib import import_module

import gymnasium
from gymnasium.spaces import Box, Space

from docs.generate.tables import ids_of, table, where
from qoe_gym.envs import registry
from qoe_gym.simulation import glossary as shared_glossary
from qoe_gym.wrappers import BlockByBlock
from qoe_gym.wrappers import glossary as block_glossary


def sizes(words: list[str]) -> str:
    entries, settings = ids_of(words)
    rows = []
    for entry in entries.values():
        simulator = entry.build(settings)
        spaces = simulator.action_space, simulator.observation_space
        rows.append((f"`{entry.env_id}`", *(f"`{_short(space)}`" for space in spaces)))
    return table(("id", "action", "observation"), rows)


def actions(words: list[str]) -> str:
    return _entries(words, "action_layout", "ACTIONS", "action")


def features(words: list[str]) -> str:
    return _entries(words, "layout", "FEATURES", "feature")


def block_features(words: list[str]) -> str:
    """The observation of `BlockByBlock`, for the tasks named and their Mobile forms."""
    found: dict[tuple[str, str], list[str]] = {}
    for task in words:
        for name in (task, f"{task}Mobile"):
            entry = registry.find(f"{name}-v1")
            layout = BlockByBlock(gymnasium.make(entry.env_id, action_mode="direct")).layout
            meanings = block_glossary.FEATURES | getattr(block_glossary, entry.system.upper())
            for feature in (*layout.user_features, *layout.shared_features):
                found.setdefault((feature, meanings[feature]), []).append(name)
    rows = []
    for (feature, meaning), names in found.items():
        tasks = [name for name in names if name in words]
        rows.append(
            (f"`{feature}`", "all" if tasks == words else ", ".join(tasks) or "Mobile", meaning)
        )
    return table(("feature", "in", "meaning"), sorted(rows, key=lambda row: row[1] != "all"))


def _entries(words: list[str], layout_name: str, meanings_name: str, title: str) -> str:
    """`beyond=ID` leaves out that id's entries. In direct mode, a glossary's `DIRECT` prevails."""
    entries, settings = ids_of(words)
    left_out = set()
    if other := settings.pop("beyond", None):
        layout = getattr(registry.find(other).build({}), layout_name)
        left_out = {*layout.user_features, *layout.shared_features}
    found: dict[tuple[bool, str], dict[str, str]] = {}
    for label, entry in entries.items():
        simulator = entry.build(settings)
        glossary = import_module(f"qoe_gym.{entry.system}.glossary")
        meanings = getattr(shared_glossary, meanings_name) | getattr(glossary, meanings_name)
        if simulator.config.action_mode == "direct":
            meanings |= getattr(glossary, "DIRECT", {})
        layout = getattr(simulator, layout_name)
        for is_shared, names in enumerate((layout.user_features, layout.shared_features)):
            for name in (_unnumbered(one) for one in names if one not in left_out):
                if name not in meanings:
                    raise ValueError(f"{glossary.__name__}.{meanings_name} lacks {name!r}")
                found.setdefault((bool(is_shared), name), {})[label] = meanings[name]
    has_both = len({is_shared for is_shared, _ in found}) > 1
    rows = [
        (
            f"`{name}`" + " (shared)" * (is_shared and has_both),
            next(iter(having.values())) + where(having, entries),
        )
        for (is_shared, name), having in sorted(found.items(), key=lambda item: item[0][0])
    ]
    is_for_users = any(not is_shared for is_shared, _ in found)
    return table((title + " of each user" * is_for_users, "meaning"), rows)


def _unnumbered(name: str) -> str:
    """`snr[3]` as `snr[n]`, and `primary1.leakage[3]` as `primaryL.leakage[n]`."""
    return re.sub(r"\d+\.", "L.", re.sub(r"\[\d+\]", "[n]", name))


def _short(space: Space) -> str:
    if isinstance(space, Box):
        return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape})"
    return str(space)
