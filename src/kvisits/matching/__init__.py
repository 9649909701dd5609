"""One and two visits: Position Matching and its algorithms."""
