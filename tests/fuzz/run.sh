#!/usr/bin/env bash
# Builds the fuzzers with clang and runs each in turn. Stops at the first finding.
# usage: tests/fuzz/run.sh [SECONDS [PARSER...]]     default: 60 seconds for every parser
set -euo pipefail
cd "$(dirname "$0")/../.."

seconds=${1:-60}
parsers=("${@:2}")
if ((${#parsers[@]} == 0)); then
  for source in tests/fuzz/*_fuzzer.cpp; do parsers+=("$(basename "$source" _fuzzer.cpp)"); done
fi
build=${FUZZ_BUILD:-build/fuzz}

cmake -S . -B "$build" -DCMAKE_CXX_COMPILER="${FUZZ_CXX:-clang++-22}" -DTWIRL_FUZZ=ON \
  -DTWIRL_SANITIZE=ON -DTWIRL_TESTS=OFF -DTWIRL_PROGRAM=OFF -DTWIRL_BENCH=OFF -DTWIRL_MPI=OFF
cmake --build "$build" --parallel "$(nproc)" --target "${parsers[@]/%/_fuzzer}"

for parser in "${parsers[@]}"; do
  # New inputs and findings go to the build folder. Copy a finding to the seeds to make it a test.
  grown=$build/corpus/$parser
  mkdir -p "$grown"
  echo "Fuzzing $parser for $seconds s; the log is $grown.log"
  if ! "$build/${parser}_fuzzer" -max_total_time="$seconds" -max_len=4096 -timeout=20 \
    -artifact_prefix="$grown-" "$grown" "tests/fuzz/corpus/$parser" 2>"$grown.log"; then
    tail -n 60 "$grown.log" >&2
    exit 1
  fi
  tail -n 1 "$grown.log"
done
