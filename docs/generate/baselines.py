"""Tables of baselines and their constants, from the catalogs."""

from typing import Any

from docs.generate.tables import by_id, ids_of, literal, table, where
from qoe_gym.baselines.catalog import TUNED_SUFFIX, Baseline, baselines_of

# Every id has these, and baselines.md describes them.
_COMMON = ("blind", "constant", "random")

Known = dict[str, dict[str, Baseline]]  # by id, then by name


def tables(words: list[str]) -> str:
    entries, settings = ids_of(words)
    known = {label: baselines_of(one, one.config(settings)) for label, one in entries.items()}
    methods, constants = [], []
    for name in dict.fromkeys(name for names in known.values() for name in names):
        if name in _COMMON or name.endswith(TUNED_SUFFIX):
            continue
        having = {label: names for label, names in known.items() if name in names}
        baseline = next(iter(having.values()))[name]
        shown = f"`{name}`" + " (paper)" * baseline.from_paper
        note = where(having, known)
        methods.append((shown, baseline.summary + (note and f".{note}")))
        for key, constant in baseline.constants.items():
            default = by_id({label: names[name].values[key] for label, names in having.items()})
            tuned = _tuned(having, name, key, len(known) > 1)
            constants.append((f"`{name}`", f"`{key}`", default + tuned, constant.meaning))
    text = table(("baseline", "method"), methods)
    if constants:
        text += "\n\n" + table(("baseline", "constant", "default", "meaning"), constants)
    return text


def _tuned(known: Known, name: str, key: str, with_labels: bool) -> str:
    """The tuned values that differ from the default."""
    values: dict[str, Any] = {
        label: names[name + TUNED_SUFFIX].values[key]
        for label, names in known.items()
        if name + TUNED_SUFFIX in names
        and names[name + TUNED_SUFFIX].values[key] != names[name].values[key]
    }
    return "".join(
        f"; tuned{f' on {label}' * with_labels}: `{literal(value)}`"
        for label, value in values.items()
    )
