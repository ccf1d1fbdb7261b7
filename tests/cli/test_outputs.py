"""No command replaces what cannot be made again, or writes other than what was asked for."""

import json
import os
import shutil
import signal
import subprocess

import pytest
from conftest import DATA, PROGRAM, ROOT
from jobs import study

RESULTS = ROOT / "tests" / "fixtures" / "version-1.h5"
WRITERS = {
    "report": ("report", RESULTS, "-o"),
    "csv": ("report", RESULTS, "--csv"),
    "latex": ("report", RESULTS, "--latex"),
    "policy": ("policy", RESULTS, "-o"),
    "export": ("export", DATA / "corridor.toml", "--configuration", 1, "-o"),
}
TINY = study("learning.episodes=5", "learning.seeds=2")
PAPER = (DATA / "paper.toml").read_text()


def shell(folder, script, program="sh"):
    """Runs a script that has twirl on its path."""
    path = f"{os.path.dirname(PROGRAM)}:{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    subprocess.run([program, "-ec", script], cwd=folder, env=environment, check=True, timeout=120)


@pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)
def test_a_result_file_or_a_study_is_replaced_only_with_force(twirl, tmp_path, command):
    shutil.copy(RESULTS, tmp_path / "b.h5")
    (tmp_path / "link").symlink_to("b.h5")
    for name in ("study.toml", "study.txt"):
        (tmp_path / name).write_text(PAPER)
    (tmp_path / "running.h5.pieces").mkdir()
    for name in ("b.h5", "link", "study.toml", "study.txt", "running.h5"):
        assert "--force" in twirl(*command, name, status=2).stderr
    assert (tmp_path / "b.h5").read_bytes() == RESULTS.read_bytes()
    assert (tmp_path / "study.txt").read_text() == PAPER
    twirl(*command, "study.toml", "--force")
    assert (tmp_path / "study.toml").read_text() != PAPER


@pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)
def test_an_output_is_written_again_or_to_standard_output_but_not_as_a_picture(
    twirl, tmp_path, command
):
    twirl(*command, "made")
    twirl(*command, "made")
    assert twirl(*command, "-").stdout == (tmp_path / "made").read_text()
    assert "twirl-plot" in twirl(*command, "figure.PDF", status=2).stderr
    assert os.listdir(tmp_path) == ["made"]


def test_standard_output_is_appended_to_and_takes_one_text_only(twirl, tmp_path):
    shell(tmp_path, f"echo first > log; twirl policy '{RESULTS}' -o - >> log")
    first, policy = (tmp_path / "log").read_text().split("\n", 1)
    assert first == "first" and json.loads(policy)["format"] == "twirl-policy"
    twirl("report", RESULTS, "-o", "-", "--csv", "-", status=2)
    for command in (TINY, ("merge", RESULTS), ("scale", DATA / "scaling.toml")):
        assert "standard output" in twirl(*command, "-o", "-", status=2).stderr
    assert os.listdir(tmp_path) == ["log"]


def test_a_closed_pipe_leaves_nothing_over(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    for command in ((*TINY, "-o", "out.h5"), ("report", RESULTS, "-o", "-", "--csv", "table.csv")):
        done = subprocess.run([PROGRAM, *command], cwd=tmp_path, stdout=writer, stderr=writer)
        assert done.returncode == -signal.SIGPIPE
    os.close(writer)
    assert os.listdir(tmp_path) == ["out.h5"]


@pytest.mark.parametrize("program", ["sh", "bash"])
def test_an_example_goes_to_its_file_in_a_job_and_where_it_is_redirected(tmp_path, program):
    (tmp_path / "job.sh").write_text("twirl example paper\ntrue\n")
    shell(tmp_path, f"{program} job.sh >out 2>err 20>inherited", "bash")
    assert (tmp_path / "out").read_text() == ""
    assert (tmp_path / "paper.toml").read_text() == PAPER

    (tmp_path / "paper.toml").unlink()
    shell(tmp_path, "{ twirl example paper; test -s paper.toml; } >out 2>err", program)

    (tmp_path / "paper.toml").unlink()
    shell(tmp_path, "twirl example paper > mine.toml; test ! -e paper.toml", program)
    shell(tmp_path, "twirl example paper > mine.txt; true", program)
    assert (tmp_path / "mine.toml").read_text() == (tmp_path / "mine.txt").read_text() == PAPER
