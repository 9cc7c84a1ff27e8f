"""Set packing: a subproblem, the exchanges to choose from, and how the best choice is found and proven."""
