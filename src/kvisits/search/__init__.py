"""Three or more visits, and forever: state search, constructions and folding."""
