"""One and two visits: Position Matching and its algorithms."""

from typing import TYPE_CHECKING

from kvisits._moved import submodule

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return submodule(__name__, name)
