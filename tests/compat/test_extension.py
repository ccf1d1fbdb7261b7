"""A study that the release finished can grow."""

import h5py
from programs import changed_datasets, study


def test_a_result_file_extends_to_what_the_release_gives_at_once(release, present, tmp_path):
    def sized(kinds, seeds):
        settings = (f"shield.kind={kinds}", f"learning.seeds={seeds}", "learning.episodes=50")
        return study("paper", *settings, "output.q_table=true")

    release("run", *sized("latched", 2), "-o", "grown.h5")
    release("run", *sized("paper,latched", 3), "-o", "whole.h5")
    present("run", *sized("paper,latched", 3), "-o", "grown.h5", "--extend")
    assert changed_datasets(tmp_path / "whole.h5", tmp_path / "grown.h5") == []
    with h5py.File(tmp_path / "grown.h5") as file:
        assert file["timing/runs_resumed"][()] == 2
