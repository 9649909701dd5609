"""The maps between the problems, one a file. Each computes its size before it builds."""
