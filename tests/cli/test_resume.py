"""Jobs that are killed, stopped or failed by the machine lose no finished work."""

import os
import pty
import random
import resource
import select
import shutil
import signal
import threading

import pytest
from conftest import ROOT
from jobs import (
    ENDLESS,
    LONGER,
    assert_same,
    outcome,
    pieces,
    runs_saved,
    started,
    study,
    timing,
    wait_until,
)

EAGER = ("--save-every", 0.01, "--threads", 1)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The result of LONGER when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("whole")
    assert outcome(folder, *LONGER, "--threads", 1)[0] == 0
    return folder / "out.h5"


def kill_midway(folder, *arguments, after_pieces=1):
    with started(folder, *arguments) as job:
        wait_until(lambda: len(pieces(folder)) >= after_pieces)
        job.kill()
    assert not (folder / "out.h5").exists()


def test_a_study_killed_at_twenty_random_moments_gives_the_same_results(twirl, tmp_path, whole):
    dice = random.Random(1)
    output = tmp_path / "out.h5"
    kills = resumed = 0
    left_a_piece = False
    while kills < 20 or not left_a_piece or not output.exists():
        assert kills < 200, "no kill left a run to resume"
        output.unlink(missing_ok=True)
        # The wait grows, since on a busy machine short ones all end before any run is saved.
        patience = dice.uniform(0, timing(whole, "total_seconds") * (0.2 + kills / 40))
        if kills >= 20 and left_a_piece:
            patience = 120
        arguments = (*LONGER, "--save-every", 0.01, "--threads", dice.randint(1, 3))
        with started(tmp_path, *arguments) as job:
            select.select([job.stdout], [], [], patience)
            job.kill()
            assert "damaged" not in job.communicate()[1]
        assert job.returncode in (0, -signal.SIGKILL)
        if output.exists():
            assert_same(whole, output)
            resumed += timing(output, "runs_resumed")
        else:
            kills += 1
            left_a_piece |= bool(pieces(tmp_path))
    assert resumed > 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_what_is_finished_and_says_how_to_go_on(twirl, tmp_path, stop):
    screen, terminal = pty.openpty()
    with started(tmp_path, *ENDLESS, "--threads", 2, "--save-every", 9999, stderr=terminal) as job:
        shown = bytearray()

        def shows(text):
            if select.select([screen], [], [], 0)[0]:
                shown.extend(os.read(screen, 4096))
            return text in shown

        wait_until(lambda: shows(b"1/2 runs") and shows(b"steps/s") and shows(b" left"))
        assert pieces(tmp_path) == []
        job.send_signal(stop)
        assert job.wait(timeout=60) == -stop
        wait_until(lambda: shows(b"run the same command"))
    os.close(screen)
    os.close(terminal)
    assert runs_saved(shown.decode()) == 1
    assert "1 of the study's 2 runs" in twirl("validate", "out.h5").stdout


def test_a_damaged_piece_is_reported_and_recomputed(twirl, tmp_path, whole):
    kill_midway(tmp_path, *LONGER, *EAGER, after_pieces=2)
    piece = pieces(tmp_path)[0]
    piece.write_bytes(piece.read_bytes()[:-9] + b"bit rot!!")
    messages = twirl(*LONGER, "-o", "out.h5").stderr
    assert f"{piece.name} is damaged" in messages
    assert runs_saved(messages) > 0
    assert_same(whole, tmp_path / "out.h5")
    assert os.listdir(tmp_path) == ["out.h5"]


def test_a_changed_study_or_map_is_never_mixed_in(twirl, tmp_path):
    for name in ("version-1.toml", "version-1.map"):
        shutil.copy(ROOT / "tests" / "fixtures" / name, tmp_path)
    endless = ("run", "version-1.toml", "--set", "learning.episodes=[1, 1000000000000]")
    kill_midway(tmp_path, *endless, "--threads", 8, "--save-every", 0)
    saved = pieces(tmp_path)

    other = ("run", "version-1.toml", "-o", "out.h5")
    assert "settings have changed" in twirl(*other, status=2).stderr
    world = tmp_path / "version-1.map"
    world.write_text(world.read_text().replace("width 7", "width 8").replace("..\n", "...\n"))
    assert "version-1.map has changed" in twirl(*endless, "-o", "out.h5", status=2).stderr
    twirl(*other, "--force", "--memory", "1K", status=2)
    assert pieces(tmp_path) == saved

    twirl(*other, "--force")
    twirl("run", "version-1.toml", "-o", "fresh.h5")
    assert_same(tmp_path / "fresh.h5", tmp_path / "out.h5")


def test_a_forced_job_resumes_and_keeps_the_old_file_until_it_ends(twirl, tmp_path, whole):
    (tmp_path / "out.h5").write_text("old")
    with started(tmp_path, *LONGER, *EAGER, "--force"):
        wait_until(lambda: pieces(tmp_path))
    assert (tmp_path / "out.h5").read_text() == "old"
    assert runs_saved(twirl(*LONGER, "-o", "out.h5", "--force").stderr) > 0
    assert_same(whole, tmp_path / "out.h5")


def test_a_second_job_on_one_output_is_refused(twirl, tmp_path):
    with started(tmp_path, *ENDLESS, "--threads", 2, "--save-every", 0) as first:
        wait_until(lambda: pieces(tmp_path))
        assert "another job" in twirl(*LONGER, "-o", "out.h5", "--force", status=2).stderr
        assert first.poll() is None
    assert len(pieces(tmp_path)) == 1


def test_a_lock_that_keeps_nobody_out_costs_the_first_job_nothing(twirl, tmp_path):
    folder = tmp_path / "out.h5.pieces"
    with started(tmp_path, *ENDLESS, "--threads", 2, "--save-every", 0) as first:
        wait_until(lambda: pieces(tmp_path))
        (folder / "lock").unlink()  # now a second job gets its lock, as it would on another node
        (folder / ".twirl-half-written.tmp").touch()
        before = set(os.listdir(folder))
        assert "another job" in twirl(*LONGER, "-o", "out.h5", "--force", status=2).stderr
        assert first.poll() is None
        assert before <= set(os.listdir(folder))


def test_a_job_on_another_node_is_known_by_its_heartbeat(twirl, tmp_path, whole):
    folder = tmp_path / "out.h5.pieces"
    folder.mkdir()
    presence, temporary = folder / "far-7-7-0.job", folder / ".twirl-far-7-0.tmp"
    presence.write_text("node9 0")
    temporary.touch()
    ended = threading.Event()

    def beat():
        for count in range(1, 10_000):
            presence.write_text(f"node9 {count}")
            if ended.wait(0.05):
                return

    other = threading.Thread(target=beat)
    other.start()
    try:
        assert "another job" in twirl(*LONGER, "-o", "out.h5", status=2).stderr
    finally:
        ended.set()
        other.join()

    # It falls silent for long, and wakes while the job that took its place is at work.
    os.utime(presence, (0, 0))
    with started(tmp_path, *LONGER, *EAGER) as job:
        wait_until(lambda: pieces(tmp_path))
        presence.write_text("node9 awake")
        assert job.wait(timeout=120) == 0
    assert temporary.exists() and pieces(tmp_path)
    assert_same(whole, tmp_path / "out.h5")

    os.utime(presence, (0, 0))  # and at last it has gone
    twirl(*LONGER, "-o", "out.h5", "--force")
    assert os.listdir(tmp_path) == ["out.h5"]


def test_a_full_disk_loses_no_finished_piece(twirl, tmp_path, whole):
    with started(tmp_path, *LONGER, *EAGER) as job:
        wait_until(lambda: pieces(tmp_path))
        resource.prlimit(job.pid, resource.RLIMIT_FSIZE, (100, 100))
        messages = job.communicate(timeout=120)[1]
    assert job.returncode == 3
    assert "cannot write" in messages
    saved = runs_saved(messages)
    assert 0 < saved < 120

    # With room for pieces but not for the result, wherever in it the room runs out.
    size = whole.stat().st_size
    for room in (size // 2, 3000, size // 20, size - 3000):
        launcher = ["prlimit", f"--fsize={room}"]
        status, _, messages = outcome(tmp_path, *LONGER, "--save-every", 0, launcher=launcher)
        assert status == 3
        assert "cannot write out.h5: File too large" in messages and "HDF5" not in messages
        assert runs_saved(messages) == saved
        assert not (tmp_path / "out.h5").exists()
        saved = 120
    assert runs_saved(twirl(*LONGER, "-o", "out.h5").stderr) == 120
    assert_same(whole, tmp_path / "out.h5")


def test_an_unwritable_folder_is_found_before_the_work(tmp_path):
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    tmp_path.chmod(0o555)
    status, _, messages = outcome(tmp_path, *ENDLESS, launcher=as_a_user)
    tmp_path.chmod(0o755)
    assert (status, messages) == (2, "twirl: cannot write out.h5: Permission denied\n")


def test_many_short_runs_make_few_pieces(tmp_path):
    many = study("learning.seeds=20000", name="corridor")
    status, _, messages = outcome(tmp_path, *many, launcher=["prlimit", "--fsize=12000000"])
    assert (status, runs_saved(messages)) == (3, 40000)
    assert len(pieces(tmp_path)) < 100
