#!/usr/bin/env bash
# Builds a wheel that carries its shared libraries into build/dist, and installs it in build/venv.
set -euo pipefail
cd "$(dirname "$0")/../.."
export PATH=$PWD/build/venv/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1

rm -rf build/dist build/wheel/plain
pip wheel --quiet --no-deps --no-build-isolation --config-settings build-dir=build/wheel \
  --wheel-dir build/wheel/plain .
if ! auditwheel repair --wheel-dir build/dist build/wheel/plain/*.whl 2>build/wheel/repair.log; then
  cat build/wheel/repair.log >&2
  exit 1
fi
pip install --quiet --no-deps --force-reinstall build/dist/*.whl
ls build/dist/*.whl
