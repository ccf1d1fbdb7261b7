"""`twirl check` and `twirl export`. The known answers come from a separate implementation."""

import json
import re

import pytest
from conftest import DATA

PAPER, CORRIDOR = DATA / "paper.toml", DATA / "corridor.toml"
LONG_HOLDS = "task.formula=[H^3 P]^[0,26] * ([H^3 D1]^[0,26] | [H^3 D2]^[0,26]) * [H^3 Base]^[0,26]"


def check(twirl, study, *settings, status=0):
    options = [f"--set={setting}" for setting in settings]
    (figures,) = json.loads(twirl("check", study, "--json", *options, status=status).stdout)
    return figures


@pytest.mark.parametrize(
    ("study", "settings", "worst_case", "certificate", "optimal_return"),
    [
        (CORRIDOR, ["shield.kind=paper"], "0.7801849125", "0.72807417", None),
        (CORRIDOR, ["shield.kind=latched"], "0.8755490475", "0.82904796", None),
        (PAPER, ["shield.kind=paper"], "0.6523", "0.5010", "98.6032"),
        (PAPER, ["shield.kind=paper-script"], "0.8877", "0.7022", "95.8095"),
        (PAPER, ["shield.kind=latched"], "0.7861", "0.7163", "96.9237"),
        (PAPER, ["shield.kind=interval"], None, "0.7012", None),
        (PAPER, ["shield.kind=latched", LONG_HOLDS], "0.9651", "0.9386", "82.0795"),
        (PAPER, ["shield.kind=interval", "task.deadlines=strict"], None, "0.7012", None),
    ],
)
def test_known_answers(twirl, study, settings, worst_case, certificate, optimal_return):
    guaranteed = "shield.kind=paper" not in settings
    figures = check(twirl, study, *settings, status=0 if guaranteed else 1)
    assert figures["guaranteed"] == guaranteed
    assert figures["max_increase"] == (
        3 if LONG_HOLDS in settings else None if "task.deadlines=strict" in settings else 1
    )
    known = {"worst_case": worst_case, "certificate": certificate, "optimal_return": optimal_return}
    for key, digits in known.items():
        if digits:
            assert f"{figures[key]:.{len(digits.split('.')[1])}f}" == digits, key


def test_the_papers_case_has_its_sizes(twirl):
    figures = check(twirl, PAPER)
    assert (figures["product_states"], figures["largest_distance"]) == (204, 24)
    assert (figures["mdp_states"], figures["horizon"]) == (51, 62)
    assert figures["optimal_return"] < figures["constrained_optimum"]
    text = twirl("check", PAPER).stdout
    assert "204 states" in text and "relaxed deadlines: only the horizon" in text


def test_the_counterexample_meets_every_assumption(twirl):
    figures = check(twirl, CORRIDOR, "shield.kind=paper", status=1)
    assert figures["assumption_1"] and figures["assumption_2"] and figures["theorem_1"]
    assert figures["initial_bound"] == pytest.approx(0.81310473, abs=1e-12)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (["shield.epsilon=0.05"], "below the real slip 0.1"),
        (["shield.kind=paper"], "no latch"),
        (["shield.kind=paper", LONG_HOLDS, "shield.pr_des=0.9"], "Assumption 2 fails"),
        (["task.horizon=26"], "Theorem 1's condition fails"),
        (["task.deadlines=strict", "shield.pr_des=0.995"], "Theorem 1's condition fails"),
        (["shield.kind=interval", "task.horizon=26"], "at a possible start V is"),
    ],
)
def test_a_failure_is_explained_and_every_remedy_works(twirl, settings, reason):
    figures = check(twirl, PAPER, *settings, status=1)
    assert any(reason in given for given in figures["reasons"]), figures["reasons"]
    assert figures["fix"] == re.findall(r"--set (\S+)", figures["remedies"][0])
    for remedy in figures["remedies"]:
        changes = re.findall(r"--set (\S+)", remedy)
        assert check(twirl, PAPER, *settings, *changes)["guaranteed"], remedy


def test_a_proposition_that_the_world_lacks_suggests_the_nearest(twirl):
    message = twirl("check", PAPER, "--set", "task.formula=[Bsae]^[0,9]", status=2).stderr
    assert "Bsae" in message and "'Base'" in message


def test_export_takes_one_configuration_and_spares_the_study(twirl, tmp_path):
    assert "1: latched" in twirl("export", CORRIDOR, "-o", "m.drn", status=2).stderr
    assert not (tmp_path / "m.drn").exists()
    twirl("example", "corridor")
    twirl("export", "corridor.toml", "--configuration", 1, "-o", "corridor.toml", status=2)
    assert (tmp_path / "corridor.toml").read_text() == CORRIDOR.read_text()


def test_an_exported_model_read_back_unshielded_has_the_shields_figures(twirl, tmp_path):
    twirl("export", CORRIDOR, "--configuration", 1, "-o", "m.drn")
    (tmp_path / "back.toml").write_text("""
        world = { file = "m.drn", restart = "start" }
        task = { formula = "[accepted]^[0,8]" }
        shield = { kind = "none" }""")
    assert check(twirl, "back.toml")["worst_case"] == pytest.approx(0.8755490475, abs=1e-12)
