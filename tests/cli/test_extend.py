"""`twirl run --extend`, and jobs that are killed in the middle of it."""

import os
import random
import select
import shutil
import signal
import time

import numpy as np
import xarray
from conftest import ROOT
from jobs import ENDLESS, assert_same, contents, pieces, started, study, timing, wait_until

FIXTURES = ROOT / "tests" / "fixtures"
EXTEND = ("-o", "out.h5", "--extend")


def sized(kinds, horizons, seeds, seed=1):
    return study(
        f"shield.kind={kinds}",
        f"task.horizon={horizons}",
        f"learning.seeds={seeds}",
        f"learning.seed={seed}",
        "learning.episodes=30",
        "output.q_table=true",
    )


def test_a_study_extended_twice_equals_the_same_study_run_at_once(twirl, tmp_path):
    twirl(*sized("latched", 40, seeds=2, seed=3), *EXTEND)
    messages = twirl(*sized("latched", [62, 40], seeds=5, seed=2), *EXTEND).stderr
    assert "2 runs of out.h5 are kept" in messages and "leaves out" not in messages
    largest = sized(["none", "latched", "interval"], [40, 50, 62], seeds=7)
    table = twirl(*largest, *EXTEND).stdout
    assert timing(tmp_path / "out.h5", "runs_resumed") == 10
    assert timing(tmp_path / "out.h5", "steps") == 30 * (21 * 152 - 5 * 102)
    assert twirl(*largest, "-o", "whole.h5").stdout == table
    assert_same(tmp_path / "whole.h5", tmp_path / "out.h5")

    twirl(*largest, *EXTEND)
    assert timing(tmp_path / "out.h5", "steps") == 0
    assert_same(tmp_path / "whole.h5", tmp_path / "out.h5")
    assert sorted(os.listdir(tmp_path)) == ["out.h5", "whole.h5"]


def test_a_file_without_the_later_datasets_extends(twirl, tmp_path):
    shutil.copy(FIXTURES / "version-1.h5", tmp_path / "out.h5")
    larger = ("run", FIXTURES / "version-1.toml", "--set", "learning.seeds=3")
    twirl(*larger, *EXTEND)
    assert timing(tmp_path / "out.h5", "runs_resumed") == 8
    old = xarray.load_dataset(FIXTURES / "version-1.h5", engine="h5netcdf")
    runs = xarray.load_dataset(tmp_path / "out.h5", engine="h5netcdf")
    kept = runs.isel(run=(runs.seed < 3).values)
    assert runs.sizes["run"] == 12
    for name in ("seed", "accepted_at", "success_curve", "last_trajectory", "q_table_size"):
        np.testing.assert_array_equal(kept[name], old[name], err_msg=name)
    assert np.isnan(kept.policy_return).all()


def test_figures_are_computed_again_if_the_study_now_asks_for_more(twirl, tmp_path):
    small = sized("latched", 40, seeds=1)
    twirl(*small, *EXTEND)
    twirl(*small, "--set", "output.constrained_optimum=true", *EXTEND)
    runs = xarray.load_dataset(tmp_path / "out.h5", engine="h5netcdf")
    assert np.isfinite(runs.constrained_optimum).all()
    assert timing(tmp_path / "out.h5", "steps") == 0


def test_runs_that_the_study_leaves_out_are_never_lost(twirl, tmp_path):
    twirl(*sized("latched", [40, 62], seeds=2), "-o", "out.h5")
    old = (tmp_path / "out.h5").read_bytes()
    assert "none of its runs" in twirl(*sized("none", 40, seeds=2), *EXTEND, status=2).stderr
    assert os.listdir(tmp_path) == ["out.h5"] and (tmp_path / "out.h5").read_bytes() == old

    messages = twirl(*sized("latched", 40, seeds=3), *EXTEND).stderr
    assert "leaves out 2 runs" in messages and "out.old.h5" in messages
    assert (tmp_path / "out.old.h5").read_bytes() == old
    twirl(*sized("latched", 40, seeds=1), *EXTEND, "--force")
    assert sorted(os.listdir(tmp_path)) == ["out.h5", "out.old.h5"]

    (tmp_path / "out.h5").write_text("notes")
    assert "not a twirl result" in twirl(*sized("none", 40, 1), *EXTEND, status=2).stderr


def test_the_old_file_stays_whole_until_the_new_one_is_complete(twirl, tmp_path):
    twirl(*study("learning.episodes=10", "learning.seeds=1"), "-o", "out.h5")
    old = (tmp_path / "out.h5").read_bytes()
    with started(tmp_path, *ENDLESS, "--extend") as job:
        wait_until(lambda: pieces(tmp_path))
        job.terminate()
        assert "1 of 2 runs are saved" in job.communicate(timeout=60)[1]
    assert (tmp_path / "out.h5").read_bytes() == old


def test_kills_at_random_moments_change_no_bit(twirl, tmp_path):
    """TWIRL_KILLS raises their number."""
    sizes = [
        study(
            f"shield.kind={kinds}",
            'learning.agent=["q-learning", "planner"]',
            f"learning.seeds={seeds}",
            "learning.episodes=60",
            "task.horizon=45",
            "shield.pr_des=0.5",
            "output.policy=true",
            "output.evaluate=true",
        )
        for kinds, seeds in (("mixture", 3), ("mixture", 6), (["latched", "mixture"], 7))
    ]
    wholes, seconds = [], []
    for number, size in enumerate(sizes):
        began = time.monotonic()
        twirl(*size, "-o", f"whole-{number}.h5")
        seconds.append(time.monotonic() - began)
        wholes.append(contents(tmp_path / f"whole-{number}.h5"))

    folder = tmp_path / "killed"
    folder.mkdir()
    output = folder / "out.h5"
    dice = random.Random(1)
    kills = after_saving = 0
    while kills < int(os.environ.get("TWIRL_KILLS", "10")):
        output.unlink(missing_ok=True)
        for number, size in enumerate(sizes):
            for attempt in range(1000):
                options = ("--extend", "--save-every", 0.005, "--threads", dice.randint(1, 3))
                stop = dice.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM])
                with started(folder, *size, *options) as job:
                    patience = dice.uniform(0, seconds[number] * (0.5 + attempt / 8))
                    select.select([job.stdout], [], [], patience)
                    job.send_signal(stop)
                    messages = job.communicate(timeout=120)[1]
                assert job.returncode in (0, -stop) and "damaged" not in messages, messages
                found = contents(output) if output.exists() else None
                if found == wholes[number]:
                    break
                assert found == (wholes[number - 1] if number > 0 else None)
                kills += 1
                after_saving += bool(pieces(folder))
            assert found == wholes[number]
        twirl(*sizes[-1], "-o", output, "--extend")  # tidies up after a kill at the very end
        assert os.listdir(folder) == ["out.h5"]
    print(f"{kills} kills, {after_saving} of them with pieces saved")
    assert after_saving > 0
