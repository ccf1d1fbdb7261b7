"""Steps per second of 1,024 environments driven from Python: twirl, EnvPool and a Numba loop.

Each takes the same kind of call: one array of actions in, new arrays of observations, rewards and
ends out. The actions are drawn beforehand and ignore the mask, so twirl must also replace many.
"""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import envpool
import gymnasium
import numba
import numpy as np

import twirl_rl as twirl

ENVS = 1024
SECONDS = 0.4  # of each trial
TARGET = 20
REPEATS = int(os.environ.get("REPEATS", "5"))
PAPER = Path(__file__).resolve().parents[1] / "data" / "paper.toml"
LAKE: Any = gymnasium.make("FrozenLake-v1").unwrapped
LAKE_STEPS = 100


def rate(step: Callable[[Any], object], actions: int, dtype: type) -> float:
    drawn = list(np.random.default_rng(1).integers(actions, size=(257, ENVS)).astype(dtype))
    step(drawn[0])
    calls, began = 0, time.perf_counter()
    while (seconds := time.perf_counter() - began) < SECONDS:
        for _ in range(16):
            step(drawn[calls % len(drawn)])
            calls += 1
    return calls * ENVS / seconds


def shielded(study: twirl.Study) -> Callable[[], float]:
    envs = twirl.ShieldedVectorEnv(study, ENVS, autoreset_mode="SameStep")
    envs.reset(seed=1)
    actions = len(envs.action_names)

    # The timed code must be the code that keeps the guarantee.
    (figures,) = study.check()
    ends = (envs.step(envs.action_space.sample())[4] for _ in range(10 * figures["horizon"]))
    success = np.mean([info["final_info"]["accepted"] for info in ends if "final_info" in info])
    if not figures["worst_case"] - 0.02 <= success <= figures["best_case"] + 0.02:
        raise SystemExit(f"success was {success}, outside the exact figures {figures}")
    return lambda: rate(envs.step, actions, np.int64)


def shielded_lake() -> twirl.Study:
    goal = np.flatnonzero(LAKE.desc.ravel() == b"G")
    settings = {
        "task.formula": f"[Goal]^[0,{LAKE_STEPS}]",
        "shield": {"kind": "interval", "pr_des": 0.7},
    }
    world = twirl.World.from_gymnasium(LAKE, {"Goal": goal}, known=True)
    return twirl.Study.from_dict(settings, world=world)


def envpool_lake() -> Callable[[], float]:
    envs = envpool.make_gymnasium("FrozenLake-v1", num_envs=ENVS, num_threads=1, seed=1)
    envs.reset()
    return lambda: rate(envs.step, 4, np.int32)


def step_lakes(table: Any, states: Any, steps: Any, streams: Any, actions: Any) -> Any:
    """FrozenLake with no task, shield or mask. `table` has each action's three outcomes."""
    rewards, ends = np.empty(ENVS), np.empty(ENVS, np.bool_)
    for i in range(ENVS):
        streams[i] = streams[i] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        outcome = ((streams[i] >> np.uint64(32)) * np.uint64(3)) >> np.uint64(32)
        state, action = states[i], actions[i]
        rewards[i] = table[state, action, outcome, 1]
        ends[i] = ended = (table[state, action, outcome, 2] != 0) | (steps[i] + 1 == LAKE_STEPS)
        states[i] = table[state, action, outcome, 0] * (1 - ended)
        steps[i] = (steps[i] + 1) * (1 - ended)
    return states.copy(), rewards, ends


def numba_lake() -> Callable[[], float]:
    rows = [[(LAKE.P[state][action] * 3)[:3] for action in range(4)] for state in range(16)]
    table = np.array(rows)[..., 1:].astype(np.int64)
    states, steps = np.zeros(ENVS, np.int64), np.zeros(ENVS, np.int64)
    streams = np.random.default_rng(1).integers(2**63, size=ENVS, dtype=np.uint64)
    step = numba.njit(step_lakes)
    return lambda: rate(lambda actions: step(table, states, steps, streams, actions), 4, np.int64)


def main() -> None:
    contenders = {
        "twirl, shielded FrozenLake": shielded(shielded_lake()),
        "twirl, the paper's task": shielded(twirl.Study.load(PAPER)),
        "Numba loop, no shield": numba_lake(),
    }
    baseline = envpool_lake()
    trials = [
        (baseline(), {name: run() for name, run in contenders.items()}) for _ in range(REPEATS)
    ]
    theirs = statistics.median(base for base, _ in trials) / 1e6
    for name in contenders:
        ratio = statistics.median(rates[name] / base for base, rates in trials)
        ours = statistics.median(rates[name] for _, rates in trials) / 1e6
        verdict = f">= {TARGET:<6}{'met' if ratio >= TARGET else 'MISSED'}"
        print(
            f"{name + ' / EnvPool':<52}{ratio:>8.2f}  {verdict if 'twirl' in name else '':<17}"
            f"{ours:.1f} and {theirs:.2f} M steps/s"
        )


if __name__ == "__main__":
    main()
