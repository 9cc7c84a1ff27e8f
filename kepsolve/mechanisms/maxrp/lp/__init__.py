"""The linear programs of the search: that of a node, and that of an agent's best response."""
