"""Studies, their store, the Dask runner, the report and the command line. Not a public interface."""
