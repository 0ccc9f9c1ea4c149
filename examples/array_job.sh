#!/usr/bin/env bash
# Generate a labelled data set of three-qubit states as a SLURM array job, in four shards.
#
#   sbatch array_job.sh; then, when all four have ended:  bash array_job.sh join
#   Without SLURM:  for i in 0 1 2 3; do bash array_job.sh $i; done; bash array_job.sh join
#
#SBATCH --array=0-3
#SBATCH --cpus-per-task=4
#SBATCH --requeue
set -euo pipefail
task=${1:-${SLURM_ARRAY_TASK_ID:?pass a shard index from 0 to 3, or join}}

if [ "$task" = join ]; then
    fastpurity join part?.h5 -o all.h5
else
    # With --resume a requeued task continues where it stopped, and a finished task does nothing.
    fastpurity sample --dim 2x2x2 --uniform 1/8 1 --size "${SIZE:-1e6}" --seed 1 \
        --labels purity negativity --subsystem 0 --shard "$task/4" --resume -o "part$task.h5"
fi
