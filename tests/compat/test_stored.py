"""What users stored with the release opens, whole, and is left as it was."""

import csv
import json
import subprocess
import sys
import time

import h5py
import pytest
from programs import RELEASE, RELEASED, ROOT, Program, changed_datasets, changed_values, study

VARIED = study(
    "paper",
    "shield.kind=none,latched,interval",
    "task.horizon=40,62",
    "learning.episodes=[3, 150]",
    "learning.seeds=5",
)


def table(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with open(path, newline="") as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def test_a_result_file_is_validated_and_reported_alike(release, present, tmp_path):
    release("run", *VARIED, "-o", "old.h5")
    stored = (tmp_path / "old.h5").read_bytes()
    old, new = (
        each.attempt("validate", "old.h5", "--json", "--level=0.01") for each in (release, present)
    )
    assert new.returncode == old.returncode
    assert changed_values(json.loads(old.stdout), json.loads(new.stdout)) == []

    for name, program in (("old", release), ("new", present)):
        outputs = ("-o", f"{name}.html", "--csv", f"{name}.csv", "--latex", f"{name}.tex")
        program("report", "old.h5", *outputs, "--level=0.1", "--map=1", "--map=2")
    assert changed_values(table(tmp_path / "old.csv"), table(tmp_path / "new.csv")) == []
    assert "\\begin{tabular}" in (tmp_path / "new.tex").read_text()
    assert "latched" in (tmp_path / "new.html").read_text()
    assert (tmp_path / "old.h5").read_bytes() == stored


@pytest.mark.parametrize("stored", ["true", "false"])
def test_a_result_file_gives_the_same_policies(release, present, tmp_path, stored):
    release("run", *VARIED, f"--set=output.policy={stored}", "-o", "old.h5")
    for run in (9, 38, 59):
        names = (f"old-{run}.json", f"new-{run}.json")
        for name, program in zip(names, (release, present), strict=True):
            program("policy", "old.h5", "--run", run, "-o", name)
        old, new = (json.loads((tmp_path / name).read_text()) for name in names)
        assert old["rules"] and changed_values(old, new) == []


def test_either_replay_script_follows_either_policy_file(release, present, tmp_path):
    release("run", *study("paper", "learning.episodes=500", "learning.seeds=1"), "-o", "old.h5")
    release("policy", "old.h5", "-o", "old.json")
    present("policy", "old.h5", "-o", "new.json")
    python = Program(sys.executable, tmp_path)
    shown = {
        python(tree / "docs/examples/replay_policy.py", policy, "--episodes=200")
        for tree in (RELEASED, ROOT)
        for policy in ("old.json", "new.json")
    }
    assert len(shown) == 1 and shown.pop().startswith("success")


def test_the_releases_script_reads_a_new_result_file(release, present, tmp_path):
    release("run", *VARIED, "-o", "old.h5")
    present("run", *VARIED, "-o", "new.h5")
    python, script = Program(sys.executable, tmp_path), RELEASED / "docs/examples/load_results.py"
    assert python(script, "new.h5") == python(script, "old.h5")


def test_shards_merge(release, present, tmp_path):
    varied = (*VARIED, "--set=output.q_table=true")
    release("run", *varied, "-o", "whole.h5")
    for shard in range(3):
        release("run", *varied, f"--shard={shard}/3", "-o", f"old-{shard}.h5")
    present("merge", "old-2.h5", "old-0.h5", "old-1.h5", "-o", "merged.h5")
    assert changed_datasets(tmp_path / "whole.h5", tmp_path / "merged.h5") == []

    # As when twirl is upgraded while an array job is in the queue.
    present("run", *varied, "--shard=1/3", "-o", "new-1.h5")
    assert changed_datasets(tmp_path / "old-1.h5", tmp_path / "new-1.h5") == []
    present("merge", "old-0.h5", "new-1.h5", "old-2.h5", "-o", "merged.h5", "--force")
    assert changed_datasets(tmp_path / "whole.h5", tmp_path / "merged.h5") == []


def test_a_scale_file_is_reported_and_keeps_its_datasets(release, present, tmp_path):
    small = study("corridor", "learning.seeds=20", "scale.repeats=2", "scale.horizons=8,16")
    for name, program in (("old", release), ("new", present)):
        program("scale", *small, "--threads=1", "--memory=1G", "--force", "-o", f"{name}.h5")
        program("report", "old.h5", "-o", f"{name}.html", "--csv", f"{name}.csv")
    assert changed_values(table(tmp_path / "old.csv"), table(tmp_path / "new.csv")) == []
    with h5py.File(tmp_path / "old.h5") as old, h5py.File(tmp_path / "new.h5") as new:
        assert set(old) <= set(new) and set(old.attrs) <= set(new.attrs)
        for name in ("experiment", "value", "repeat", "time_product_states", "steps"):
            assert old[name][()].tolist() == new[name][()].tolist()


@pytest.mark.parametrize("shard", [[], ["--shard=1/2"]], ids=["whole", "shard"])
def test_unfinished_pieces_open_and_resume(release, present, tmp_path, shard):
    settings = ("learning.episodes=3000", "learning.seeds=100", "output.policy=true")
    job = ["run", *study("paper", "shield.kind=paper,latched", *settings), *shard]
    command = [RELEASE, *job, "-o", "out.h5", "--threads=1", "--save-every=0"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as killed:
        while killed.poll() is None and not any(tmp_path.glob("out.h5.pieces/*.piece")):
            time.sleep(0.001)
        killed.kill()
    assert not (tmp_path / "out.h5").exists()

    old, new = (each.attempt("validate", "out.h5", "--json") for each in (release, present))
    assert changed_values(json.loads(old.stdout), json.loads(new.stdout)) == []

    present(*job, "-o", "out.h5", "--no-mpi")
    with h5py.File(tmp_path / "out.h5") as file:
        assert 0 < file["timing/runs_resumed"][()] < len(file["seed"])
    release(*job, "-o", "whole.h5")
    assert changed_datasets(tmp_path / "whole.h5", tmp_path / "out.h5") == []
