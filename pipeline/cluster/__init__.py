"""Workers as batch jobs of Slurm, PBS, SGE or LSF, submitted through dask-jobqueue."""
