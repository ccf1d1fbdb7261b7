"""twirl validate, on studies whose exact figures are known."""

import json
import math

import h5py
import pytest
from conftest import DATA

CORRIDOR = DATA / "corridor.toml"


def validate(twirl, *settings, study=CORRIDOR, status=0, options=()):
    overrides = [part for setting in settings for part in ("--set", setting)]
    twirl("run", study, "-o", "out.h5", "--force", *overrides)
    return json.loads(twirl("validate", "out.h5", "--json", *options, status=status).stdout)


def test_the_corridor_shows_a_violation_by_paper_and_confirms_latched(twirl, tmp_path):
    paper, latched = validate(twirl, status=1, options=("--level", "1e-4"))
    assert (paper["shield"], paper["verdict"]) == ("paper", "violated")
    assert (latched["shield"], latched["verdict"]) == ("latched", "confirmed")
    assert paper["first_episode"]["upper"] < 0.8 < latched["first_episode"]["lower"]
    for entry, worst_case in ((paper, 0.7801849125), (latched, 0.8755490475)):
        error = math.sqrt(worst_case * (1 - worst_case) / entry["episodes"])
        assert entry["success"] == pytest.approx(worst_case, abs=4 * error)
        assert entry["agrees"]
        assert all(part["lower"] < worst_case < part["upper"] for part in entry["bins"])
    with h5py.File(tmp_path / "out.h5") as results:
        assert paper["satisfied"] + latched["satisfied"] == results["satisfied"][:].sum()

    text = twirl("validate", "out.h5", status=1).stdout
    assert f"#0 falls under Pr_des 0.8: it succeeded {paper['satisfied']} times" in text


def test_the_adversary_attains_worst_case_when_episodes_continue(twirl):
    entries = validate(
        twirl,
        'shield.kind=["latched", "paper-script", "interval"]',
        "learning.agent=adversary",
        "learning.episodes=2500",
        study=DATA / "paper.toml",
    )
    for entry in entries:
        assert entry["success"] == pytest.approx(entry["worst_case"], abs=0.013)
        assert entry["agrees"]


def test_the_seeds_that_it_asks_for_settle_an_inconclusive_study(twirl):
    (pilot,) = validate(twirl, "shield.kind=latched", "learning.seeds=8")
    assert (pilot["verdict"], pilot["expected_verdict"]) == ("inconclusive", "confirmed")
    assert f"about {pilot['seeds_needed']} seeds" in twirl("validate", "out.h5").stdout
    seeds = f"learning.seeds={pilot['seeds_needed']}"
    (full,) = validate(twirl, "shield.kind=latched", seeds, "learning.seed=100")
    assert (full["verdict"], full["seeds_needed"]) == ("confirmed", None)


def test_an_unshielded_configuration_never_fails_the_command(twirl, tmp_path):
    (judged,) = validate(twirl, "shield.kind=none", "learning.seeds=50")
    assert judged["verdict"] == "violated"

    aimless = tmp_path / "aimless.toml"
    aimless.write_text(CORRIDOR.read_text().replace("pr_des = 0.8", ""))
    (entry,) = validate(twirl, "shield.kind=none", "learning.seeds=50", study=aimless)
    assert (entry["verdict"], entry["pr_des"], entry["p_value"]) == ("no target", None, None)


def test_a_stricter_level_widens_the_intervals(twirl):
    small = ("shield.kind=latched", "learning.seeds=200")
    (usual,) = validate(twirl, *small)
    (strict,) = validate(twirl, *small, options=("--level", "1e-6"))
    assert strict["first_episode"]["lower"] < usual["first_episode"]["lower"] - 0.02
    for level in ("0.95", "95", "0", "nan"):
        assert "give 0.05" in twirl("validate", "out.h5", "--level", level, status=2).stderr


def test_it_says_how_much_of_a_study_is_there(twirl):
    options = ("--set", "learning.seeds=2", "--set", "learning.episodes=1", "--shard", "1/4")
    twirl("run", CORRIDOR, "-o", "part.h5", *options)
    assert "Only 1 of the study's 4 runs (25%)" in twirl("validate", "part.h5").stdout
    entries = json.loads(twirl("validate", "part.h5", "--json").stdout)
    assert sorted((entry["seeds"], entry["seeds_planned"]) for entry in entries) == [(0, 2), (1, 2)]
    assert {entry["verdict"] for entry in entries} == {"inconclusive"}
    assert [entry["guaranteed"] for entry in entries if entry["seeds"] == 0] == [None]


def test_a_mixture_succeeds_at_pr_des_and_says_what_it_leaves_unattempted(twirl, tmp_path):
    settings = ("shield.kind=mixture", "learning.seeds=40", "learning.episodes=200")
    entries = validate(twirl, *settings, 'learning.agent=["adversary", "q-learning", "planner"]')
    with h5py.File(tmp_path / "out.h5") as results:
        least = results["least_success"][:].reshape(3, -1).min(axis=1)
        unattempted = results["unattempted"][:].reshape(3, -1).mean(axis=1)
    assert [entry["least_success"] for entry in entries] == list(least)
    assert [entry["unattempted"] for entry in entries] == pytest.approx(unattempted)
    for entry in entries:
        assert entry["agrees"] and entry["verdict"] != "violated"
        assert entry["least_success"] + 1e-9 >= entry["least_certificate"] >= 0.8 - 1e-9
    assert f"{100 * unattempted[0]:.2f}" in twirl("validate", "out.h5").stdout
