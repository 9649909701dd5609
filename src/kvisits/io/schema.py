"""What the writer and the reader of result files must agree on."""

FORMAT_VERSION = 1
LATEST_VERSION = 2  # of a result that a reader of version 1 would misread
OPTIONAL_KEYS: dict[str, tuple[type, ...]] = {
    "method": (str,),
    "reason": (str,),
    "seconds": (float, int),
    "error_probability": (float, int),
    "max_length": (int,),
    "length_bound": (int,),
}
