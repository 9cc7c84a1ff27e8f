"""Withholding, rejecting, and mechanisms side by side."""
