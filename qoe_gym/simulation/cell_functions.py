"""Users' functions that keep state, kept apart between the cells that call them."""

import copy
import warnings
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakSet

from qoe_gym.kernels.arrays import Bools, Ints
from qoe_gym.simulation.function_state import State, StateReader

# Looking for a change costs a pickle. A function that holds more than this, such as a network, is
# taken to be fixed once so many calls have left it unchanged.
_CHEAP_STATE_BYTES = 20_000
_CALLS_OF_TRUST = 100

_LASTING: "WeakSet[CellFunction]" = WeakSet()


class CellFunction:
    """`function(cell, *arguments)` calls the user's function as if that cell were its only caller.

    At first, as evaluation needs, each episode gets a new copy and the original is never called.
    After `last_across_episodes`, as environments need, all cells call the original, which its
    owner can therefore watch and adjust. If a call changes it, that cell keeps it, and all other
    cells, of any environment, go on with copies from before that call.
    """

    def __init__(self, option: str, function: Callable[..., Any], n_cells: int) -> None:
        self._option, self._original = option, function
        self._own: list[Callable[..., Any] | None] = [None] * n_cells
        self._lasts = False
        self._begin_watch()

    def __getstate__(self) -> dict[str, Any]:
        kept = ("_option", "_original", "_own", "_lasts")
        return {name: vars(self)[name] for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._begin_watch()
        if self._lasts:
            self.last_across_episodes()

    def __deepcopy__(self, memo: dict[int, Any]) -> "CellFunction":
        twin = CellFunction(self._option, copy.deepcopy(self._original, memo), len(self._own))
        for cell, own in enumerate(self._own):
            if own is not None and own is not self._original:
                twin._own[cell] = StateReader(own).read().function()
        if self._lasts:
            twin.last_across_episodes()
        return twin

    def fork(self) -> "CellFunction":
        """A twin whose calls leave this one's state alone, wherever the function keeps it."""
        twin = CellFunction(self._option, self._original, len(self._own))
        twin._own = [self.copy_of(cell) for cell in range(len(self._own))]
        twin._lasts = self._lasts
        return twin

    def copy_of(self, cell: int) -> Callable[..., Any]:
        """The function as `cell` would call it next, with state of its own."""
        own = self._own[cell]
        source = (
            self if own is None or own is self._original else CellFunction(self._option, own, 0)
        )
        return source._copy(source._read())

    def content(self, cell: int) -> bytes | None:
        """Bytes that change with the state of the cell's function."""
        return _content(self._own[cell] or self._original)

    def last_across_episodes(self) -> None:
        self._lasts = True
        _LASTING.add(self)
        sharing = self._sharing()
        for user in sharing:
            user._is_alone = len(sharing) == 1 and len(user._own) == 1
            user._own = [None if own is self._original else own for own in user._own]

    def isolate_episodes(self) -> None:
        self._lasts = False
        _LASTING.discard(self)

    def start(self, cells: Iterable[int]) -> None:
        """Episodes begin in `cells`."""
        if not self._lasts:
            state = self._read()
            for cell in cells:
                self._own[cell] = self._copy(state)

    def __call__(self, cell: int, *arguments: Any) -> Any:
        if (own := self._own[cell]) is not None:
            return own(*arguments)
        if self._is_alone or self._is_trusted:
            return self._original(*arguments)
        before = self._before_cell.pop(cell, None) or self._read()
        result = self._original(*arguments)
        if before is not None:
            self._notice_change(cell, before)
        return result

    def _begin_watch(self) -> None:
        self._reader: StateReader | None = None
        # Within a batch, what one call leaves is what the next cell's finds.
        self._before_cell: dict[int, State] = {}
        self._is_alone, self._is_trusted, self._n_unchanged = False, False, 0

    def _sharing(self) -> list["CellFunction"]:
        return [user for user in _LASTING if user._original is self._original]

    def _notice_change(self, cell: int, before: State) -> None:
        after = self._read()
        if after is not None and after.content == before.content:
            self._n_unchanged += 1
            is_large = len(before.content) > _CHEAP_STATE_BYTES
            self._is_trusted |= is_large and self._n_unchanged >= _CALLS_OF_TRUST
            self._before_cell = {cell + 1: after}
            return
        self._own[cell] = self._original
        for user in self._sharing():
            user._own = [self._copy(before) if own is None else own for own in user._own]

    def _read(self) -> State | None:
        try:
            self._reader = self._reader or StateReader(self._original)
            self._is_trusted = self._is_trusted or not self._reader.may_change
            return self._reader.read()
        except Exception as error:  # Users' objects can raise anything when they are pickled.
            self._give_up(error)
            return None

    def _copy(self, state: State | None) -> Callable[..., Any]:
        try:
            return self._original if state is None else state.function()
        except Exception as error:
            self._give_up(error)
            return self._original

    def _give_up(self, error: Exception) -> None:
        if not self._is_trusted:
            warnings.warn(
                f"{self._option}= cannot be copied ({error}), so any state that it keeps is shared "
                "by all cells and episodes, and results depend on how they are batched",
                stacklevel=2,
            )
        self._is_trusted = True


class SomeCells:
    """A `CellFunction` for a simulator whose row r is cell `cells[r]`, if `live[r]`."""

    def __init__(self, function: CellFunction, cells: Ints, live: Bools) -> None:
        self._function, self._cells, self._live = function, cells, live
        self._for_idle_rows = function.copy_of(cells[0])

    def start(self, rows: Ints) -> None:
        self._function.start(self._cells[rows[self._live[rows]]])

    def __call__(self, row: int, *arguments: Any) -> Any:
        if not self._live[row]:
            return self._for_idle_rows(*arguments)
        return self._function(int(self._cells[row]), *arguments)


class ModelWatch:
    """Warns of a model that changes when it is called, as no batch or solver can allow for."""

    def __init__(self, models: dict[str, Callable[..., Any]]) -> None:
        self._before = {option: (model, _content(model)) for option, model in models.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelWatch, ({},)

    def check(self) -> None:
        for option, (model, content) in self._before.items():
            if _content(model) != content:
                warnings.warn(
                    f"{option}= keeps state, but is called for many cells at once and out of turn. "
                    "Unless its result follows from its arguments alone, scores depend on batching",
                    stacklevel=2,
                )


def _content(model: Callable[..., Any]) -> bytes | None:
    try:
        return StateReader(model).read().content
    except Exception:
        return None
