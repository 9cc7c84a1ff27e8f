"""Workers as batch jobs of Slurm, PBS, SGE or LSF."""
