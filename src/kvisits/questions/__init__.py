"""The six questions, for an instance in whole slots. Each takes the limits of `Budget.start` as keywords."""
