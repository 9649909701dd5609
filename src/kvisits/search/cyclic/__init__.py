"""The methods for tasks that are served forever, by a cycle."""
