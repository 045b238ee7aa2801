"""What can go wrong in a task, on its way from a worker to the user."""

import pickle
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import cloudpickle


class WorkerError(RuntimeError):
    """A worker process died, so the results would be incomplete."""


def attempt(function: Callable[[Any], Any], item: Any) -> Any:
    """The result, or the error in its place."""
    try:
        return function(item)
    except Exception as error:  # A user's policy can raise anything.
        return error


def attempt_in_worker(function: Callable[[Any], Any], item: Any) -> Any:
    """Like `attempt`, with an error that survives pickling and still says where it arose."""
    result = attempt(function, item)
    if not isinstance(result, Exception):
        return result
    place = "".join(traceback.format_exception(result))
    try:
        result = pickle.loads(cloudpickle.dumps(result))
    except Exception:
        result = RuntimeError(described(result))
    result.add_note(f"In the worker:\n{place}")
    return result


def described(error: Exception) -> str:
    is_ours = isinstance(error, ValueError | WorkerError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def raise_first(failures: Mapping[str, Exception], advice: str) -> NoReturn:
    """One error for the tasks that failed, which `failures` holds by their names."""
    (name, error), *others = failures.items()
    more = f" (and {len(others)} more failed)" if others else ""
    if isinstance(error, ValueError | WorkerError):
        kind = ValueError if isinstance(error, ValueError) else WorkerError
        raise kind(f"{name}: {str(error).rstrip('.')}{more}. {advice}") from error
    error.add_note(f"It arose in {name}{more}. {advice}")
    raise error
