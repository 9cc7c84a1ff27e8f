"""``maxrp``: the best rejection-proof plan, by branch-and-cut. Start reading at `solver`."""
