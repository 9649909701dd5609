"""Tables, units, result files, exports and pictures."""
