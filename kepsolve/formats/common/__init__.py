"""What all formats share: opening a file, the meaning of words and numbers, and the draft of a pool."""
