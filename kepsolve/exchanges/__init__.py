"""Cycles and chains in bulk."""
