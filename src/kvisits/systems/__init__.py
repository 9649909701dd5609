"""Several resources, pins, ranges and chains: a layer above the methods for one empty resource."""
