"""A command a file, and their exit statuses. Like the package root, this file loads nothing."""

GROUPS = {
    "Lay out a table": ("plan", "stagger", "balance", "cover"),
    "Decide and check": ("solve", "explain", "check"),
    "Work on many instances": ("generate", "batch"),
    "Study the theory": ("reduce", "reproduce", "threshold", "pareto", "lemma"),
}
COMMANDS = tuple(name for names in GROUPS.values() for name in names)
BAD_INPUT, UNKNOWN, BUG, INTERRUPTED, BROKEN_PIPE = 2, 3, 70, 130, 141
