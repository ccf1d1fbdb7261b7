"""Tasks and grids as users bring them: the shipped studies, the manual's recipes, known optima."""

import json
import re

import pytest
import xarray
from conftest import DATA, ROOT

TWO_THIRDS = "world.slip=0.6666666666666666"
UNSHIELDED = "shield.kind=none"
RECIPES = (ROOT / "docs" / "recipes.md").read_text()
WORLD, *TASKS = re.findall(r"```toml\n(.*?)```", RECIPES, re.DOTALL)


def flags(overrides):
    return [f"--set={override}" for override in overrides]


def check(twirl, study, *overrides, status=0):
    return json.loads(twirl("check", study, "--json", *flags(overrides), status=status).stdout)


def run(twirl, tmp_path, study, *overrides):
    twirl("run", study, "-o", "out.h5", "--force", *flags(overrides))
    return xarray.load_dataset(tmp_path / "out.h5", engine="h5netcdf")


@pytest.mark.parametrize("name", ["hazard", "frozenlake", "cliff", "one-way-door"])
def test_a_shipped_study_is_guaranteed_and_needs_its_shield(twirl, name):
    done = twirl("check", DATA / f"{name}.toml", "--json")
    assert done.stderr == ""
    for row in json.loads(done.stdout):
        assert row["guaranteed"] and row["pr_des"] >= 0.75
    for row in check(twirl, DATA / f"{name}.toml", UNSHIELDED):
        assert row["worst_case"] < 0.01


def test_slippery_frozenlake_has_gymnasiums_optimum(twirl):
    [row] = check(twirl, DATA / "frozenlake.toml", TWO_THIRDS, UNSHIELDED, "learning.gamma=1")
    assert row["best_case"] == pytest.approx(0.744190, abs=5e-7)
    assert row["optimal_return"] == pytest.approx(row["best_case"])


def test_cliffwalking_has_gymnasiums_optimum(twirl):
    for row in check(twirl, DATA / "cliff.toml", "world.slip=0", "shield.kind=none,latched"):
        assert row["optimal_return"] == -13


def test_the_follow_ups_case_gives_its_known_figures(twirl):
    [row] = check(twirl, DATA / "one-way-door.toml", "shield.checkpoints=[]")
    known = {
        "certificate": 0.919010,
        "worst_case": 0.969987,
        "optimal_return": 77.907124,
        "constrained_optimum": 91.953652,
    }
    assert {name: row[name] for name in known} == pytest.approx(known, abs=5e-7)


def test_start_init_covers_every_initial_state(twirl, tmp_path):
    (tmp_path / "m.tra").write_text("3 3 4\n0 0 2 1\n1 0 1 0.5\n1 0 2 0.5\n2 0 2 1\n")
    (tmp_path / "m.lab").write_text('0="init" 1="dock"\n0: 0\n1: 0\n2: 1\n')
    (tmp_path / "s.toml").write_text(
        'world = { file = "m.tra", restart = "start" }\ntask.formula = "[dock]^[0,1]"\n'
        'shield = { kind = "interval", epsilon = 0.5, pr_des = 0.9 }\n'
    )
    assert check(twirl, "s.toml")[0]["certificate"] == 1
    [row] = check(twirl, "s.toml", "world.start=init", status=1)
    assert (row["certificate"], row["best_case"]) == (0.5, 0.75)


def test_a_window_that_only_seems_to_avoid_draws_a_warning(twirl):
    guess = flags(["task.formula=[D]^[0,30] & [!Haz]^[0,30]", "task.avoid="])
    said = " ".join(twirl("check", DATA / "hazard.toml", *guess).stderr.split())
    assert "asks for only one step with !Haz" in said and 'task.avoid = "Haz"' in said


@pytest.mark.parametrize("kind", ["none", "paper", "latched", "interval", "mixture"])
def test_the_adversary_meets_the_exact_figure_on_a_grid_with_every_rule(twirl, tmp_path, kind):
    study = ROOT / "tests" / "fixtures" / "every-grid-rule.toml"
    settings = [f"shield.kind={kind}", "learning.agent=adversary", "world.start=[0,0]"]
    runs = run(twirl, tmp_path, study, *settings)
    exact = float(runs.worst_case[0])
    error = (exact * (1 - exact) / float(runs.episodes[0])) ** 0.5
    assert float(runs.satisfied[0] / runs.episodes[0]) == pytest.approx(exact, abs=4 * error)


def test_every_learner_nears_the_optimum_on_a_grid_with_every_rule(twirl, tmp_path):
    study = ROOT / "tests" / "fixtures" / "every-grid-rule.toml"
    runs = run(twirl, tmp_path, study, "learning.agent=q-learning,sarsa,double-q,planner")
    assert (runs.satisfied / runs.episodes > 0.7).all()
    assert (runs.policy_return <= runs.optimal_return + 1e-9).all()
    assert (runs.policy_return > 0.8 * runs.optimal_return).all()


# For each recipe in turn: a word that it accepts, and one that it rejects.
WORDS = [
    ("- B Haz", "- Haz B"),
    ("B 20*-", "B Haz 19*-"),
    ("A 10*- B Dock", "A 11*- B Dock"),
    ("B A 13*- A B", "A B A B 26*-"),
    ("3*Dock 24*- 3*Dock", "17*Dock 13*-"),
    ("4*B - Dock", "3*B A Dock"),
    ("5*- Haz 7*- Dock B", "5*- Haz 8*- Dock B"),
    ("8*- A 5*- B", "9*- A B"),
]


def word_of(text):
    word = []
    for part in text.split():
        count, _, name = part.rpartition("*")
        word += [[] if name == "-" else [name]] * int(count or 1)
    return json.dumps(word) + "\n"


@pytest.mark.parametrize("number", range(len(TASKS)))
def test_a_recipe_is_guaranteed_and_means_what_it_says(twirl, tmp_path, number):
    (tmp_path / "s.toml").write_text(WORLD + TASKS[number])
    assert twirl("check", "s.toml").stderr == ""
    keys = dict(re.findall(r'(\w+) = "?([^"\n]*)', TASKS[number]))
    options = [f"--{key}={keys[key]}" for key in ("avoid", "deadlines", "slack") if key in keys]
    words = "".join(map(word_of, WORDS[number]))
    accepted, rejected = twirl("monitor", keys["formula"], *options, stdin=words).stdout.split()
    assert accepted != "null" and rejected == "null"


def test_the_manual_lists_every_key(twirl):
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("study-file.md", "worlds.md"))
    for section in ("world", "regions.A", "task", "shield", "learning", "output", "scale"):
        said = twirl("check", DATA / "hazard.toml", f"--set={section}.qqqq=1", status=2).stderr
        for key in said.split("its keys are ")[1].replace(",", " ").split():
            assert f"`{key}`" in manual, key
