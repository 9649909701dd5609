"""How a result draws itself in a notebook. The package root fills this in, as the model knows no writer."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PICTURE: "dict[str, Callable[..., str | None]]" = {}  # by format
