"""A pool under rules, what an agent can do alone, and its best reply to a plan."""
