"""The report of a study of solves: ratios, running times, and the comparison with the paper."""
