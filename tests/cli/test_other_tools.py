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
    about_files = re.findall(r"^warning: \S+\.(?!toml)\w+(?::\d+)?: .*", done.stderr, re.MULTILINE)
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


def test_metres_are_not_mistaken_for_a_cell_and_name_the_right_one(twirl):
    study = CASES / "ros-metres" / "s.toml"
    message = twirl("check", study, status=2).stderr
    assert "[row, column]" in message and "metres" in message and "x = " in message
    in_metres = twirl("check", study, "--json", "--set=world.start={x = -0.75, y = 0.25}")
    assert in_metres.stdout == twirl("check", study, "--json", "--set=world.start=[0,0]").stdout


def test_a_warehouse_of_1006_by_1674_pixels_is_an_ordinary_study_once_coarsened(twirl, tmp_path):
    wall, floor, unknown = b"\x00", b"\xfe", b"\xcd"
    aisle = wall * 6 + floor * 994 + wall * 6
    rack = wall * 6 + floor * 94 + (wall + unknown * 348 + wall + floor * 100) * 2 + wall * 6
    rows = [rack if 100 < row < 1550 and row % 150 < 40 else aisle for row in range(1674)]
    (tmp_path / "w.pgm").write_bytes(b"P5 1006 1674 255\n" + b"".join(rows))
    (tmp_path / "w.yaml").write_text(
        "image: w.pgm\nresolution: 0.03\norigin: [-15.1, -25, 0]\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.1\n"
    )
    (tmp_path / "s.toml").write_text("""
        world = { file = "w.yaml", cell_size = 1, start = { x = 0, y = -23 } }
        regions.Dock = { box = { x = [10, 13], y = [22, 24] }, reward = 1 }
        task = { formula = "[Dock]^[0,100]" }
        shield = { epsilon = 0.1, pr_des = 0.9 }
        output = { constrained_optimum = false }""")
    done = twirl("check", "s.toml", "--json")
    (figures,) = json.loads(done.stdout)
    assert figures["guaranteed"] and 700 < figures["mdp_states"] < 30 * 50 and not done.stderr
    message = twirl("check", "s.toml", "--set=world.start={x = -8, y = 20}", status=2).stderr
    assert "occupied or unknown; the nearest free cell is at" in message
