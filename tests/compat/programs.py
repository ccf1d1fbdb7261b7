"""Runs the two programs, and says where the present one departs from the release."""

import math
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PRESENT = Path(os.environ.get("TWIRL", ROOT / "build" / "twirl")).resolve()
RELEASE = Path(subprocess.check_output([ROOT / ".ci" / "release"], text=True).strip())
RELEASED = RELEASE.parents[1]  # its sources, studies and examples

TOLERANCE = 1e-9
EXACT_FIGURES = {
    "initial_bound",
    "worst_case",
    "certificate",
    "best_case",
    "best_case_any_start",
    "optimal_return",
    "constrained_optimum",
}


@dataclass
class Program:
    path: Path | str
    folder: Path

    def attempt(self, *arguments, stdin=None):
        command = [self.path, *map(str, arguments)]
        return subprocess.run(
            command, cwd=self.folder, input=stdin, capture_output=True, text=True, timeout=900
        )

    def __call__(self, *arguments, stdin=None):
        done = self.attempt(*arguments, stdin=stdin)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


def study(name, *settings):
    """Arguments that name one of the release's studies, with these settings."""
    return [RELEASED / "data" / f"{name}.toml", *(f"--set={setting}" for setting in settings)]


def same_values(name, old, new):
    if old.shape != new.shape or old.dtype != new.dtype:
        return False
    if name in EXACT_FIGURES:
        known = ~np.isnan(old)  # a figure that the release left out may be computed now
        return np.allclose(new[known], old[known], rtol=0, atol=TOLERANCE)
    return old.tolist() == new.tolist() if old.dtype == object else old.tobytes() == new.tobytes()


def changed_datasets(old_path, new_path):
    """The old file's datasets that the new one lacks or holds otherwise. It may have more."""
    changed = []

    def compare(name, node):
        if not isinstance(node, h5py.Dataset):
            return
        if name not in new or not (
            name.startswith("timing/") or same_values(name, node[()], new[name][()])
        ):
            changed.append(name)

    with h5py.File(old_path) as old, h5py.File(new_path) as new:
        assert len(old["accepted_at"]) > 0
        old.visititems(compare)
        return changed + [a for a in ("format", "format_version") if old.attrs[a] != new.attrs[a]]


def changed_values(old, new, *, may_differ=(), place=""):
    """The same for JSON. Keys in `may_differ` need keep only their type."""
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [(key, old[key], new.get(key, ...)) for key in old if key not in may_differ]
        parts += [(key, type(old[key]), type(new.get(key))) for key in old if key in may_differ]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = [(index, *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    elif isinstance(old, float) and isinstance(new, float):
        return [] if math.isclose(old, new, rel_tol=0, abs_tol=TOLERANCE) else [place]
    else:
        return [] if old == new else [place]
    return [
        change
        for key, before, after in parts
        for change in changed_values(before, after, may_differ=may_differ, place=f"{place}/{key}")
    ]
