"""Branch-and-cut for ``maxrp``. docs/algorithm.md explains it. Importing its modules loads numba."""
