"""Offsets for tasks that queue or run side by side, on one clock or on several."""
