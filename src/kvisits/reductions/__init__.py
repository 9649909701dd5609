"""The problems of the paper and the reductions between them."""
