"""The expressions of `[columns]` and `allow`. They are parsed here, and never run as Python."""
