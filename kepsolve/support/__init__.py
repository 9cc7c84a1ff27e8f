"""What knows nothing of kidneys."""
