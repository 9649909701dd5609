"""The errors a caller can act on."""

from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class MissingExtraError(InputError):
    """An optional dependency is not installed. The message says how to install it."""


def require(module: str, extra: str) -> Any:
    """Import `module`, which the optional dependency group `extra` provides."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}: run pip install '.[{extra}]' in the kvisits checkout, "
            "or with your wheel's file in place of the dot"
        ) from error
