"""A solver for each kind of problem. Each returns an Answer, or raises OutOfBudget."""
