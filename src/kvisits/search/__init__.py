"""Three or more visits, and forever: the state search, and the methods of `finite/` and `cyclic/`."""

from typing import TYPE_CHECKING

from kvisits._moved import submodule

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return submodule(__name__, name)
