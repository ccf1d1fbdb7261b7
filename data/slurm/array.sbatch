#!/bin/bash
# One study as a job array, with one shard for each task, and then a job that joins them:
#   id=$(sbatch --parsable --array=0-7 array.sbatch paper.toml parts 8)
#   sbatch --dependency=afterok:$id merge.sbatch parts paper.h5
# Submit the same lines again to resume the shards that did not finish.
#SBATCH --job-name=twirl-shard
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

study=$1
folder=$2
shards=$3
shift 3

part=$folder/part-$SLURM_ARRAY_TASK_ID.h5
if [[ -e $part ]]; then
  echo "$part is already finished"
  exit 0
fi
mkdir -p "$folder"
# A task works alone, whatever launcher variables it has inherited from the submitting shell.
exec twirl run "$study" --no-mpi --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "$part" "$@"
