"""Several resources, fixed offsets, ranges and chains: a layer above the methods for one empty resource."""
