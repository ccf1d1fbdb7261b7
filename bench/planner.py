"""How near the planner comes to the exact optima, and its CPU time beside Q-learning's."""

import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
from measure import BUILD, ROOT

PAPER = ROOT / "data" / "paper.toml"
ROOMS = ROOT / "bench" / "studies" / "rooms.toml"
RANDOM = ROOT / "bench" / "studies" / "random-mdp.toml"
PLANNER = "learning.agent=planner"
MIXTURE = (PLANNER, "shield.kind=mixture")


def learn(study: Path, optimum: str, seeds: int, *settings: str) -> tuple[float, float]:
    """The median share of the optimum, and a run's seconds on one thread, evaluation included."""
    settings += ("world.restart=start", f"learning.seeds={seeds}", "output.evaluate=true")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "out.h5")
        command = [str(BUILD / "twirl"), "run", str(study), "-o", str(result), "--threads=1"]
        subprocess.run(
            command + [f"--set={setting}" for setting in settings], check=True, capture_output=True
        )
        with h5py.File(result) as file:
            shares = file["policy_return"][...] / file[optimum][...]
            seconds = file["timing/learning_seconds"][()] / len(shares)
    return statistics.median(shares), seconds


def line(what: str, share: float, least: float, detail: str = "", in_time: bool = True) -> str:
    verdict = "met" if share >= least and in_time else "MISSED"
    return f"{what:<52}{100 * share:>7.1f}%  >= {100 * least:<6.0f}{verdict:<8}{detail}"


def planner() -> Iterator[str]:
    share, _ = learn(PAPER, "constrained_optimum", 9, *MIXTURE, "learning.episodes=300")
    yield line("mixture, fixed knowledge, 300 episodes", share, 0.94)

    for epsilon in (0.1, 0.2):
        for pr_des in (0.7, 0.9, 0.99):
            shield = (f"shield.epsilon={epsilon}", f"shield.pr_des={pr_des}")
            baseline, unit = learn(PAPER, "constrained_optimum", 4, *shield)
            learned = (*MIXTURE, *shield, "shield.knowledge=learned")
            share, seconds = learn(PAPER, "constrained_optimum", 3, *learned)
            yield line(
                f"mixture, learned knowledge, eps {epsilon}, Pr_des {pr_des}",
                share,
                0.97 if (epsilon, pr_des) == (0.2, 0.99) else 0.98,
                f"{seconds / unit:.1f}x the time of Q-learning, which gets {baseline:.1%}",
                seconds <= 25 * unit,
            )

    for gamma in (0.99, 0.95):
        rooms = (f"learning.gamma={gamma}", "output.constrained_optimum=false")
        baseline, unit = learn(ROOMS, "optimal_return", 1, *rooms)
        share, seconds = learn(ROOMS, "optimal_return", 3, *rooms, PLANNER, "learning.episodes=500")
        detail = f"{seconds / unit:.2f}x the time of Q-learning, which gets {baseline:.1%}"
        yield line(f"rooms, gamma {gamma}, 500 episodes", share, 0.95, detail, seconds < unit)

    models = ("world.size=150", "world.seed=[1,2,3,4,5]", "shield.kind=latched")
    share, _ = learn(RANDOM, "optimal_return", 3, *models, PLANNER, "learning.episodes=3000")
    yield line("random MDPs of 150 states, 3,000 episodes", share, 0.95)


if __name__ == "__main__":
    for text in planner():
        print(text, flush=True)
