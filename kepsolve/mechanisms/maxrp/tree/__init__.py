"""The branch-and-cut tree: targets, the work at a node, branching and propagation."""
