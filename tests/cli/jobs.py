"""Shared by the tests that start, stop and compare jobs."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import DATA, PROGRAM

HAS_MPI = os.environ.get("TWIRL_HAS_MPI", "1") == "1"
needs_mpi = pytest.mark.skipif(not HAS_MPI, reason="built without MPI")
# AddressSanitizer reserves terabytes, so it cannot start under `ulimit -v`.
needs_address_limit = pytest.mark.skipif(
    b"__asan_init" in Path(PROGRAM).read_bytes(), reason="built with AddressSanitizer"
)


@cache
def has_mpich():
    return "HYDRA" in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout


def mpirun(ranks, binding="none"):
    """Each rank has its number in $RANK, and leaves its process number in the file rank-N."""
    if has_mpich():
        options = f"-bind-to {binding} -hosts 127.0.0.1 -iface lo -launcher fork"
    else:
        options = (
            f"--allow-run-as-root --oversubscribe --bind-to {binding} --mca pml ob1 "
            "--mca btl self,vader --mca oob_tcp_if_include lo --mca odls_base_sigkill_timeout 1"
        )
    # Neither MPI frees its memory.
    script = (
        "export RANK=$OMPI_COMM_WORLD_RANK$PMI_RANK ASAN_OPTIONS=detect_leaks=0; "
        'echo $$ > rank-$RANK; exec "$@"'
    )
    return ["mpirun", "-n", str(ranks), *options.split(), "sh", "-c", script, "sh"]


def study(*settings, name="paper"):
    """Arguments that run a shipped study with these settings."""
    arguments = ["run", str(DATA / f"{name}.toml"), "--set", "output.constrained_optimum=false"]
    for setting in settings:
        arguments += ["--set", setting]
    return arguments


# Every kind of dataset, with uneven runs.
VARIED = study(
    'shield.kind=["none", "latched", "interval"]',
    "task.horizon=[40, 62]",
    "learning.episodes=[3, 150]",
    "learning.seeds=5",
    "output.q_table=true",
)
# Long enough to be stopped midway.
LONGER = study('shield.kind=["paper", "latched"]', "learning.episodes=2000", "learning.seeds=60")
# On two threads, one run finishes at once and the other never does.
ENDLESS = study("learning.episodes=[10, 1000000000000]", "learning.seeds=1")


def contents(path):
    """Every attribute and dataset outside /timing, as values that compare exactly."""

    def exact(value):
        array = np.asarray(value)
        return (
            array.tolist() if array.dtype == object else (array.dtype, array.shape, array.tobytes())
        )

    def add(name, node):
        if name.startswith("timing"):
            return
        references = ("DIMENSION_LIST", "REFERENCE_LIST")
        found[name] = {key: exact(node.attrs[key]) for key in node.attrs if key not in references}
        if isinstance(node, h5py.Dataset):
            found[name]["/values"] = exact(node[()])

    found = {}
    with h5py.File(path) as file:
        add("/", file)
        file.visititems(add)
    return found


def assert_same(path, other):
    first, second = contents(path), contents(other)
    assert "accepted_at" in first
    assert [name for name in first | second if first.get(name) != second.get(name)] == []


def timing(path, name):
    with h5py.File(path) as file:
        return file["timing"][name][()]


def pieces(folder, output="out.h5"):
    return sorted((folder / f"{output}.pieces").glob("*.piece"))


def runs_saved(message):
    return int(re.search(r"(\d+) of \d+ runs are saved", message)[1])


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@contextmanager
def started(folder, *arguments, launcher=(), stderr=subprocess.PIPE, env=None, **options):
    """A job that writes out.h5 in the background, and does not outlive the block."""
    with subprocess.Popen(
        [*launcher, PROGRAM, *map(str, arguments), "-o", "out.h5"],
        cwd=folder,
        env={**os.environ, "TERM": "xterm", **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        **options,
    ) as job:
        try:
            yield job
        finally:
            job.kill()


def outcome(folder, *arguments, **options):
    """Runs a job to its end, and gives its exit status, output and messages."""
    with started(folder, *arguments, **options) as job:
        table, messages = job.communicate(timeout=120)
    return job.returncode, table, messages
