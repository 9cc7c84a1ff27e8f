#!/bin/bash
# An unattended run: this small job is the driver, and submits the worker jobs itself.
#
#   sbatch driver.sbatch STUDY DIR CLUSTER.toml
#
# Submit it with kepsolve on the PATH. If it ends early, submit it again: it resumes.
# For PBS, SGE or LSF, replace the header and write the three arguments into the last lines.
#SBATCH --job-name=kepsolve-driver
#SBATCH --output=kepsolve-driver-%j.log
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=2-00:00:00
#SBATCH --requeue
set -uo pipefail
usage="usage: sbatch driver.sbatch STUDY DIR CLUSTER.toml"
study=${1:?$usage} folder=${2:?$usage} cluster=${3:?$usage}

# Worker jobs would inherit this job's requests, and mix them with their own.
unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU SLURM_CPUS_PER_TASK

# At the end of its time Slurm signals every process of the job. The shell must outlive kepsolve,
# which cancels the worker jobs.
trap : TERM

kepsolve run "$study" --out "$folder" --cluster "$cluster"
status=$?
if ((status <= 1)); then
    kepsolve report "$folder" || exit
fi
exit $status
