"""A study and a seed give the run that the release gave."""

import h5py
import numpy as np
import pytest
from programs import RELEASED, changed_datasets, study

SHIELDS = "shield.kind=none,paper,paper-script,latched,interval"
AGENTS = "learning.agent=q-learning,random,adversary"
SHORT = ("learning.episodes=300", "learning.seeds=3", "output.q_table=true")
TASK = """
[task]
formula = "{formula}"
[shield]
epsilon = 0.1
pr_des = 0.7
"""


def assert_same_runs(release, present, *arguments):
    release("run", *arguments, "-o", "old.h5")
    present("run", *arguments, "-o", "new.h5")
    assert changed_datasets(release.folder / "old.h5", present.folder / "new.h5") == []


@pytest.mark.parametrize(
    "settings",
    [
        ["learning.objective=reward,task", "world.restart=continue,start"],
        ["task.deadlines=strict"],
        ["world.slip_to=sides", "world.moves=4,8", "task.horizon=130"],
        ["world.slip=0,0.3", "world.cut_corners=false", "regions.dark.reward=-10"],
        ["shield.checkpoints=[20, 41]", "shield.pr_des=0.9"],
        ["learning.alpha={from=1, to=0.05}", "learning.explore={from=1, to=0.01}"],
        ["learning.gamma=1", "learning.seed=4000000000", "task.horizon=0,1,64"],
    ],
    ids=lambda settings: settings[0],
)
def test_every_shield_and_agent_on_the_papers_map(release, present, settings):
    assert_same_runs(release, present, *study("paper", SHIELDS, AGENTS, *SHORT, *settings))


@pytest.mark.parametrize(
    "world",
    [
        'generator = "obstacles"\nsize = 20',
        'generator = "rooms"\nsize = 20',
        'generator = "random-mdp"\nsize = 300',
    ],
    ids=lambda world: world.split('"')[1],
)
def test_every_shield_and_agent_on_generated_worlds(release, present, tmp_path, world):
    task = TASK.format(formula="[H^1 A]^[0,40] * [B]^[0,40]")
    (tmp_path / "s.toml").write_text(f"[world]\n{world}{task}")
    settings = (f"--set={setting}" for setting in (SHIELDS, AGENTS, *SHORT))
    assert_same_runs(release, present, "s.toml", *settings)


def test_a_model_file_with_intervals_or_without(release, present, tmp_path):
    header = (
        "@type: MDP\n@parameters\n\n@reward_models\npay\n@nr_states\n3\n@nr_choices\n4\n@model\n"
    )
    body = """state 0 [0] init
\taction stay [1]
\t\t0 : {sure}
\taction go [0]
\t\t1 : {likely}
\t\t2 : {unlikely}
state 1 [0] G
\taction back [0]
\t\t0 : {sure}
state 2 [2]
\taction back [0]
\t\t0 : {sure}
"""
    points = body.format(sure=1, likely=0.9, unlikely=0.1)
    intervals = body.format(sure="[1, 1]", likely="[0.9, 0.95]", unlikely="[0.05, 0.1]")
    (tmp_path / "points.drn").write_text(header + points)
    (tmp_path / "intervals.drn").write_text(header + intervals)
    task = TASK.format(formula="[G]^[0,9]")
    (tmp_path / "s.toml").write_text(f'[world]\nfile = ["points.drn", "intervals.drn"]{task}')
    settings = (f"--set={setting}" for setting in (SHIELDS, AGENTS, *SHORT))
    assert_same_runs(release, present, "s.toml", *settings)


@pytest.mark.parametrize("name", ["case2", "case3", "case5", "corridor", "validation"])
def test_the_releases_studies(release, present, name):
    assert_same_runs(release, present, *study(name, "learning.episodes=200", "learning.seeds=2"))


def test_the_defaults(release, present, tmp_path):
    source = (RELEASED / "data" / "corridor.toml").read_text().split("[task]")[0]
    (tmp_path / "s.toml").write_text(source + TASK.format(formula="[G]^[0,12]"))
    assert_same_runs(release, present, "s.toml")


def test_the_whole_study_of_make_run(release, present):
    assert_same_runs(release, present, *study("table1"))


def test_the_comparison_sees_one_bit_of_a_run_and_a_figure_past_its_tolerance(release, tmp_path):
    for name in ("old.h5", "new.h5"):
        release("run", *study("paper", *SHORT), "-o", name)
    with h5py.File(tmp_path / "new.h5", "r+") as file:
        file["q_table/value"][0] = np.nextafter(file["q_table/value"][0], np.float32(1e9))
        file["certificate"][0] += 2e-9
        file["worst_case"][0] += 5e-10
        del file["pruned_share"]
    changed = changed_datasets(tmp_path / "old.h5", tmp_path / "new.h5")
    assert changed == ["certificate", "pruned_share", "q_table/value"]
