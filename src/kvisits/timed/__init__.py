"""Tasks in the user's units: times, their rounding to slots, and the choice of a slot."""
