"""One module for each format that `FORMATS` registers, and the parts that only they use."""
