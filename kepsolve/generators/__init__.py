"""Pools that we make."""
