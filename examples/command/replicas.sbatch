#!/bin/sh
# Replicas as a Slurm job array. Each leaves its address in the folder replicas/.
# Usage: SGLSCV_TOKEN_FILE=token sbatch --array=1-8 replicas.sbatch pipe.yaml
#SBATCH --cpus-per-task=1
#SBATCH --time=8:00:00
#SBATCH --signal=B:TERM@120
set -eu
: "${SGLSCV_TOKEN_FILE:?must name a file with a secret, since the whole cluster can reach the replicas}"
address=$SLURMD_NODENAME:$((20000 + SLURM_JOB_ID % 10000))
mkdir -p replicas
echo "$address" >"replicas/$SLURM_ARRAY_TASK_ID"
exec oracle serve --command "$1" --workers 1 --listen "$address" --drain-timeout 110s
