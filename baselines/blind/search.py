"""The search for an id's `blind`: CMA-ES on a family's parameters, then a final on other seeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines import stored
from qoe_gym.baselines.blind.policy import BlindPolicy, FamilyMaker, Parameters
from qoe_gym.baselines.catalog import catalog_of, find_baseline
from qoe_gym.baselines.tuning.scores import baseline_scores, import_optimiser
from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.rollout import Player, roll_out
from qoe_gym.kernels.arrays import Floats

_MAX_CELLS = 1024  # in one simulator
_FULL_COVARIANCE_UP_TO = 24  # parameters; with more, a short search cannot learn it


@dataclass
class Search:
    """What a family searches with. Candidates play side by side in one simulator, on common seeds.

    `effort` scales the generations. `options` are the environment's.
    """

    entry: Entry
    make_family: FamilyMaker
    options: dict[str, Any]
    effort: float = 1.0
    episodes_played: int = field(default=0, init=False)
    _next_seed: int = field(default=stored.FIRST_SEARCH_SEED, init=False)

    def fresh_seeds(self, count: int) -> range:
        self._next_seed += count
        return range(self._next_seed - count, self._next_seed)

    def scores(self, candidates: Sequence[Parameters], seeds: Sequence[int]) -> Floats:
        """`[candidate, seed]`."""
        by_shapes: dict[Any, list[int]] = {}
        for index, candidate in enumerate(candidates):
            shapes = frozenset((name, np.shape(values)) for name, values in candidate.items())
            by_shapes.setdefault(shapes, []).append(index)
        scores = np.empty((len(candidates), len(seeds)))
        for members in by_shapes.values():
            cells = np.arange(len(members) * len(seeds))
            for batch in np.array_split(cells, -(-len(cells) // _MAX_CELLS)):
                rows, columns = np.take(members, batch // len(seeds)), batch % len(seeds)
                build = partial(self._policy, [candidates[row] for row in rows])
                player = Player(build, self.options, batched=True)
                played = roll_out(self.entry, player, [seeds[at] for at in columns], timed=False)
                scores[rows, columns] = played.scores
        self.episodes_played += scores.size
        return scores

    def best(self, candidates: Mapping[str, Parameters], episodes: int = 64) -> Parameters:
        return candidates[self.ranked(candidates, episodes)[0]]

    def ranked(self, candidates: Mapping[str, Parameters], episodes: int) -> list[str]:
        """The names, best first."""
        means = self.scores(list(candidates.values()), self.fresh_seeds(episodes)).mean(axis=1)
        return [list(candidates)[index] for index in np.argsort(-means, kind="stable")]

    def improve(
        self,
        start: Parameters,
        free: Sequence[str] | Mapping[str, ArrayLike] | None = None,
        generations: int = 40,
        population: int = 16,
        episodes: int = 16,
        step: float = 0.4,
        limit: float = 1.5,
    ) -> Parameters:
        """CMA-ES on the arrays named in `free` (all by default), within ±`limit`.

        `free` may also map names to masks of the entries that may change.
        Each generation has new seeds, so none can be learned by heart. The result is the mean of
        the last generations' better halves, which is steadier than the luckiest candidate.
        """
        cmaes = import_optimiser("cmaes")
        given = free if isinstance(free, Mapping) else dict.fromkeys(free or start, True)
        masks = {
            name: np.broadcast_to(np.asarray(mask, np.bool_), np.shape(start[name]))
            for name, mask in given.items()
        }
        parts = [np.asarray(start[name], np.float64)[mask] for name, mask in masks.items()]
        ends = np.cumsum([part.size for part in parts])

        def member(vector: Floats) -> Parameters:
            found = {name: np.array(values, np.float64) for name, values in start.items()}
            for (name, mask), part in zip(masks.items(), np.split(vector, ends), strict=False):
                found[name][mask] = part
            return found

        mean = np.concatenate([*parts, [0.0] * int(ends[-1] < 2)])  # CMA-ES needs two entries.
        method = cmaes.CMA if mean.size <= _FULL_COVARIANCE_UP_TO else cmaes.SepCMA
        optimiser = method(mean.clip(-limit, limit), step, seed=0, population_size=population)
        centres = []
        for _ in range(max(round(generations * self.effort), 1)):
            asked = np.array([optimiser.ask() for _ in range(population)])
            vectors = asked.clip(-limit, limit)
            scores = self.scores([*map(member, vectors)], self.fresh_seeds(episodes)).mean(axis=1)
            # Past the limit the score is flat, so a penalty leads back.
            losses = np.square(asked - vectors).mean(axis=1) * scores.std() - scores
            optimiser.tell(list(zip(asked, losses.tolist(), strict=True)))
            centres.append(vectors[np.argsort(losses)[: population // 2]].mean(axis=0))
        return member(np.mean(centres[-max(len(centres) // 5, 1) :], axis=0))

    def _policy(self, members: Sequence[Parameters], simulator: Any, seed: int) -> BlindPolicy:
        rows = {name: np.array([member[name] for member in members]) for name in members[0]}
        return BlindPolicy(simulator, self.make_family(self.entry, simulator), rows)


def find_blind(
    env_id: str, effort: float = 1.0, episodes: int = 400, say: Callable[[str], object] = print
) -> dict[str, Any]:
    """Search an id, and return the content of its file.

    The finalists, the best dull members and the stored policy play `episodes` unseen episodes,
    and the best wins. So a new search never replaces a policy with a worse one.
    """
    entry = registry.find(env_id)
    make_family = catalog_of(entry.system).blind
    if make_family is None:
        raise ValueError(f"the catalog of {entry.name} has no family of blind policies")
    if not 0 < effort <= 1000 or episodes < 1:
        raise ValueError("effort must be above 0 and at most 1000, and episodes at least 1")
    needs = _decoder_options(entry)
    search = Search(entry, make_family, dict(needs), effort)
    family = make_family(entry, entry.build(needs))
    dull = family.dull()
    plain = [next(iter(dull)), *search.ranked(dull, -(-episodes // 10))[:2]]
    searched = {**{name: dull[name] for name in plain}, **family.search(search)}
    finalists: dict[str, tuple[Any, dict[str, Any]]] = {
        label: ({name: np.round(values, 3) + 0.0 for name, values in member.items()}, needs)
        for label, member in searched.items()
    }
    finalists.update(_stored_finalists(entry))

    seeds = range(stored.FIRST_CONFIRMING_SEED, stored.FIRST_CONFIRMING_SEED + episodes)
    constant = find_baseline("constant", entry, entry.config({}))
    final = {"constant": baseline_scores(entry, constant, {}, seeds).mean()}
    by_content: dict[str, float] = {}  # A stage that found nothing repeats the one before.
    for label, (member, options) in finalists.items():
        content = repr([options, {name: values.tolist() for name, values in member.items()}])
        if content not in by_content:
            by_content[content] = Search(entry, make_family, options).scores([member], seeds).mean()
        final[label] = by_content[content]
    for label, score in final.items():
        say(f"{entry.name}  {score:9.4f}  {label}")
    winner = max(finalists, key=final.__getitem__)
    if final[winner] < final["constant"] - 1e-9:
        raise ValueError(
            f"no blind policy matches `constant` on {entry.name}; put it first in `dull`"
        )
    member, options = finalists[winner]
    return {
        "winner": winner,
        "search": {"effort": effort, "episodes": search.episodes_played},
        "final": {
            "first_seed": seeds[0],
            "episodes": episodes,
            "scores": {name: round(float(score), 4) for name, score in final.items()},
        },
        "needs": options,
        "parameters": {name: values.tolist() for name, values in member.items()},
    }


def _decoder_options(entry: Entry) -> dict[str, Any]:
    """The options that give an action the meaning that it has by default."""
    config = entry.config({"action_mode": "compact"})
    return {name: value for name, value in config if name in ("action_mode", "compact_version")}


def _stored_finalists(entry: Entry) -> dict[str, tuple[Parameters, dict[str, Any]]]:
    """This id's present policy, and the other versions' where an option selects their decoder."""
    finalists: dict[str, tuple[Parameters, dict[str, Any]]] = {}
    for other in registry.ENTRIES:
        same_task = stored.tuned_file(other) == stored.tuned_file(entry)
        found = stored.read(stored.blind_file(other)) if same_task else {}
        if found and (other == entry or "compact_version" in found["needs"]):
            member = {name: np.array(values) for name, values in found["parameters"].items()}
            finalists["stored" if other == entry else f"{other.name}'s"] = member, found["needs"]
    return finalists
