"""The public way to read a Parquet table that holds many pools, such as the instances of a study."""

from kepsolve.formats.readers.parquet import from_table

__all__ = ["from_table"]
