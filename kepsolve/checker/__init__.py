"""The checker of certificates. It uses whole numbers and no solver, and trusts nothing in the file.

docs/certificate-format.md defines the format, and proves each step sound. Read the modules in this order:

- `listing` lists the exchanges, and `program` gives each its values.
- `claims` says what has to be refuted for a plan to be optimal.
- `tree` checks one refutation, with the rows of `rejections` for ``maxrp``.
- `reading` reads the file, within limits.
"""
