"""Writing tables, C headers and pictures."""
