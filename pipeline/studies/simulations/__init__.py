"""The kind of study that simulates a programme over many rounds."""
