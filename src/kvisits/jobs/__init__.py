"""Long jobs: calls on many workers, and journals from which they resume."""
