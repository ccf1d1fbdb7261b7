"""Studies of files as Storm, PRISM and ROS write them, in tests/fixtures/other-tools."""

import json
import re

import pytest
from conftest import ROOT

CASES = ROOT / "tests" / "fixtures" / "other-tools"


@pytest.mark.parametrize(
    ("case", "settings", "key", "value", "warning"),
    [
        ("reward-file-ignored", [], "optimal_return", 6, None),
        ("storm-negated-label", [], "best_case", 0.75, None),
        ("prism-drn-unnamed", [], "optimal_return", 0.95 * 5, None),
        ("prism-drn-unnamed", ["world.reward=2"], "optimal_return", 1, "without a name"),
        ("drn-reward-order", [], "optimal_return", 0.95 * 7 / 3, "reward model 'b'"),
        ("rounded-thirds", [], "best_case", 1 / 3, "sum to 0.9999, which rounding explains"),
        ("ros-threshold-zero", [], "mdp_states", 2, None),
        ("ros-image-path", [], "mdp_states", 7, "the image is 'maps/lab.pgm'"),
        ("ros-image-path", ["world.file=maps/lab-subfolder.yaml"], "mdp_states", 7, "the image is"),
        ("ros-bmp", [], "mdp_states", 7, None),
    ],
)
def test_it_is_read_rightly(twirl, case, settings, key, value, warning):
    options = [f"--set={setting}" for setting in settings]
    done = twirl("check", CASES / case / "s.toml", "--json", *options)
    (figures,) = json.loads(done.stdout)
    assert figures[key] == pytest.approx(value, abs=1e-12)
    about_files = re.findall(r"^warning: \S+: .*", done.stderr, re.MULTILINE)
    assert [warning in line for line in about_files] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("ctmc-in-pexp", "m.pexp:1: the model is of type 'CTMC'"),
        ("umb", "UMB, the binary model format of Storm and PRISM"),
    ],
)
def test_it_is_refused_for_what_it_is(twirl, case, message):
    assert message in twirl("check", CASES / case / "s.toml", status=2).stderr


@pytest.mark.parametrize("case", ["reward-file-ignored", "ros-image-path"])
def test_a_result_file_holds_the_files_that_were_found(twirl, case):
    twirl("run", CASES / case / "s.toml", "--set=learning.episodes=10", "-o", "a.h5")
    twirl("report", "a.h5", "-o", "a.html")
