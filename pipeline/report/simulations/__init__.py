"""The report of a study of simulations: what credits even out and cost, and what still pays."""
