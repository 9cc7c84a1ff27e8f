"""Studies, their store, the Dask runner, the report and the command line. Not a public interface.

It is installed as ``kepsolve_pipeline``, since users have files named pipeline.py. So its imports of itself
are relative, and hold under either name.
"""
