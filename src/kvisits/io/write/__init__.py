"""Writing results, tables, C headers, bus files and pictures."""
