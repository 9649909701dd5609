"""Exact periods, solved as offsets."""
