"""What the writer and the reader of result files must agree on."""

FORMAT_VERSION = 1
VERSION_2 = 2  # adds minimum gaps, offsets alone, staggering, covering, balancing and lemmas
VERSION_3 = (
    3  # adds resources, fixed offsets, ranges, chains, kept offsets, senders, waits, overlaps, cron jobs,
)
# elastic tasks, fixed lengths, the certificates of a fence and of room, and the words of a lemma
LATEST_VERSION = VERSION_3  # only for refusing later files: what a file means depends on its own version
OPTIONAL_KEYS: dict[str, tuple[type, ...]] = {
    "method": (str,),
    "reason": (str,),
    "seconds": (float, int),
    "error_probability": (float, int),
    "max_length": (int,),
    "length_bound": (int,),
}
PLAN_KEYS: dict[str, tuple[type, ...]] = {  # of version 3, and written only if they are set
    "fixed_length": (int,),
    "busy_bound": (int,),
    "share_error": (float, int),
}
