#!/usr/bin/env bash
# Runs each microbenchmark once on a small study, for its check against the reference.
set -euo pipefail
cd "$(dirname "$0")/.."

once() {
  local log
  log=$("build/$1_bench" --study=data/paper.toml --set=shield.kind="$2" --set=learning.episodes=2000 \
    --benchmark_min_time=0 --benchmark_filter=threads:1 2>&1) && return
  printf '%s\n%s_bench fails under %s\n' "$log" "$1" "$2" >&2
  exit 1
}

once product latched
for kind in paper latched interval none; do
  for stage in pruner induction learner; do once "$stage" "$kind"; done
done
once pruner mixture
