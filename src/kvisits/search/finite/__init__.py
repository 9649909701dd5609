"""The methods for tasks with a count of visits."""
