"""Set packing: a goal, the exchanges to choose from, and how the best choice is found and proven."""
