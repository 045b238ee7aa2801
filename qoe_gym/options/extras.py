"""Libraries that only some users need."""

from importlib import import_module
from typing import Any


class MissingExtraError(ImportError):
    """Its message says what to install."""


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        message = f"this needs {module} ({error}): pip install 'qoe-gym[{extra}]'"
        raise MissingExtraError(message) from None
