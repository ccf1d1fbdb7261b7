"""The tables that the program prints and writes, and what run says of the optimum."""

import csv
import json
import re
import shutil
import subprocess

import h5py
import pytest
from conftest import DATA

ROOMS = """
[world]
generator = "rooms"
size = 16
restart = "start"
[task]
formula = "[H^1 A]^[0,40] * [H^1 B]^[0,40] * [H^1 Base]^[0,40]"
[shield]
epsilon = 0.1
pr_des = 0.7
[learning]
episodes = 200
seeds = 1
"""

WIDE = (
    'shield.kind=["paper-script", "mixture"]',
    "shield.pr_des=[0.5, 0.625]",
    'learning.agent=["q-learning", "adversary"]',
    'task.formula=["[H^1 P]^[0,20] * [H^1 D1]^[0,20]", "[H^1 P]^[0,21] * [H^1 D1]^[0,20]"]',
    "learning.episodes=20",
    "learning.seeds=2",
    "output.evaluate=true",
)


def run(twirl, study, *settings):
    overrides = [f"--set={setting}" for setting in settings]
    return twirl("run", study, "-o", "out.h5", "--force", *overrides).stdout


def cells(text):
    """The cells of each numbered row, over all the blocks of a table."""
    rows = {}
    for number, rest in re.findall(r"^ ?(\d+)  (.*)$", text, re.MULTILINE):
        rows.setdefault(int(number), []).extend(re.split(" {2,}", rest.strip()))
    return rows


def prose(text):
    return " ".join(text.split())


def summary(twirl, tmp_path):
    twirl("report", "out.h5", "--csv", "t.csv")
    with open(tmp_path / "t.csv", newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def test_tables_fit_80_columns_and_lose_nothing(twirl, tmp_path):
    ran = run(twirl, DATA / "paper.toml", *WIDE)
    validated = twirl("validate", "out.h5").stdout
    for entry in json.loads(twirl("validate", "out.h5", "--json").stdout):
        number = entry["configuration"]
        named = {
            entry["shield"],
            entry["agent"],
            str(entry["pr_des"]),
            f"formula {1 + number // 8}",
        }
        exact = {f"{entry[key]:.4f}" for key in ("worst_case", "least_success") if entry[key]}
        assert set(cells(ran)[number]) >= {*named, *exact, f"{entry['certificate']:.4f}"}
        assert set(cells(validated)[number]) >= {*named, *exact, entry["verdict"]}
    for text in (ran, validated):
        assert "epsilon 0.1" in text and "formula 2: [H^1 P]^[0,21] * [H^1 D1]^[0,20]" in text

    listed = twirl("example").stdout
    assert (DATA / "table1.toml").read_text().splitlines()[0][2:] in prose(listed)
    small = ("--set=learning.seeds=2", "--threads=1")
    scaled = twirl("scale", DATA / "corridor.toml", "-o", "scale.h5", *small).stdout
    assert max(map(len, (ran + validated + listed + scaled).splitlines())) <= 80


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_the_latex_table_fits_a_column(twirl, tmp_path):
    run(twirl, DATA / "paper.toml", *WIDE)
    twirl("report", "out.h5", "--latex", "t.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\sbox0{\input{t.tex}}"
        r"\typeout{width \the\wd0}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"width ([\d.]+)pt", log)[1]) <= 3.4 * 72.27
    assert "Overfull" not in log


def test_a_learner_far_from_the_optimum_is_told_what_closes_the_gap(twirl, tmp_path):
    (tmp_path / "rooms.toml").write_text(ROOMS)

    def returns():
        with h5py.File(tmp_path / "out.h5") as results:
            return results["policy_return"][0], results["optimal_return"][0]

    text = run(twirl, "rooms.toml", "output.evaluate=true")
    learned, optimum = returns()
    assert learned < optimum / 2
    shown = re.search(rf"(\S+) +{optimum:.2f} \({100 * learned / optimum:.1f}%\)", text)
    assert float(shown[1]) == pytest.approx(learned, abs=0.005)
    assert "ends far from the optimum" in text

    text = run(twirl, "rooms.toml", "output.evaluate=true", re.search(r"try: --set (\S+)", text)[1])
    assert returns()[0] >= 0.95 * optimum
    assert "far from the optimum" not in text


def test_a_policy_that_was_too_dear_to_evaluate_says_how_to_get_it(twirl, tmp_path):
    (tmp_path / "rooms.toml").write_text(ROOMS)
    brief = ("learning.episodes=1", "learning.seeds=200")
    assert "try: --set output.evaluate=true" in run(twirl, "rooms.toml", *brief)
    assert "try:" not in run(twirl, "rooms.toml", *brief, "output.evaluate=false")


def test_a_costly_shield_is_told_of_the_mixture_which_earns_more(twirl, tmp_path):
    settings = ("shield.epsilon=0.2", "world.restart=start", "learning.agent=planner")
    settings += ("learning.episodes=3000", "learning.seeds=1", "output.evaluate=true")
    text = prose(run(twirl, DATA / "paper.toml", *settings))
    (before,) = summary(twirl, tmp_path)
    assert "costly shield" in text and "far from the optimum" not in text
    run(twirl, DATA / "paper.toml", *settings, *re.findall(r"--set (\S+)", text))
    (after,) = summary(twirl, tmp_path)
    assert float(after["policy_return"]) > 1.15 * float(before["optimal_return"])
    assert after["share_of_optimal_return"] == after["given_up"] == ""


def test_a_share_is_left_out_where_it_would_mislead(twirl, tmp_path):
    brief = ("learning.episodes=2000", "learning.seeds=1", "output.evaluate=true")
    run(twirl, DATA / "paper.toml", 'shield.kind=["latched", "none"]', *brief)
    latched, unshielded = summary(twirl, tmp_path)
    for optimum in ("optimal_return", "constrained_optimum"):
        share = float(latched["policy_return"]) / float(latched[optimum])
        assert float(latched[f"share_of_{optimum}"]) == pytest.approx(share)
    assert float(unshielded["policy_success"]) < 0.7
    assert unshielded["share_of_constrained_optimum"] == "" != unshielded["share_of_optimal_return"]

    text = run(twirl, DATA / "paper.toml", "world.step_reward=-20", *brief)
    (losing,) = summary(twirl, tmp_path)
    assert losing["share_of_optimal_return"] == losing["share_of_constrained_optimum"] == ""
    assert f"{float(losing['optimal_return']):.2f}" in text and "%)" not in text
