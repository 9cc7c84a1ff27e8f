"""Run the tasks of a study: the driver hands batches to Dask workers, which each watch a solver child."""
