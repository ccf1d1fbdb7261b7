"""Replays a policy from `twirl policy` in a grid simulator of its own.

    twirl run data/paper.toml -o paper.h5
    twirl policy paper.h5 -o policy.json
    python3 docs/examples/replay_policy.py policy.json --slip 0.1

Controller is all that a robot needs, and it serves model files as well as grids.
"""

import argparse
import json
import random
from pathlib import Path
from typing import Any

MOVES = {
    "N": (-1, 0), "NE": (-1, 1), "E": (0, 1), "SE": (1, 1),
    "S": (1, 0), "SW": (1, -1), "W": (0, -1), "NW": (-1, -1), "Stay": (0, 0),
}  # fmt: skip


def at_step(timeline: list[list[Any]], step: int) -> Any:
    """A timeline's [step, value] pairs each hold until the next."""
    return next(value for since, value in reversed(timeline) if since <= step)


class Controller:
    """Call begin(), then act() and arrive() once for each step of the episode."""

    def __init__(self, policy: dict[str, Any]) -> None:
        self.policy = policy
        self.rules = {(r["state"], r["automaton_state"], r["latched"]): r for r in policy["rules"]}
        self.coins = {coin["state"]: coin for coin in policy.get("coins", [])}
        self.dice = random.Random(2)

    def begin(self, state: int) -> None:
        self.step = -1
        self.latched = False
        self.automaton_state = self.policy["automaton"]["initial"]
        self.arrive(state)  # the automaton reads the first state too
        if self.coins:  # a mixture
            coin = self.coins[state]
            side = coin["heads" if self.dice.random() < coin["chance"] else "tails"]
            self.latched, self.followed = side["latched"], side["policy"]

    def act(self) -> str:
        rule = self.rules[self.state, self.automaton_state, self.latched]
        decision = self.policy["decisions"][at_step(rule["shield"], self.step)]
        timeline = rule["policies"][self.followed] if self.coins else rule["policy"]
        action = at_step(timeline, self.step)
        if action is None:  # the learner was never here, and any allowed action is safe
            action = decision["allowed"][0]
        self.latched = decision["latches"]
        return str(self.policy["states"][self.state]["actions"][action])

    def arrive(self, state: int) -> None:
        automaton = self.policy["automaton"]
        letter = self.policy["states"][state]["letter"]
        self.state = state
        self.step += 1
        self.automaton_state = automaton["next"][self.automaton_state][letter]
        self.done = self.automaton_state == automaton["accepting"]
        if self.done or self.step in self.policy["latch"]["opens_at_steps"]:
            self.latched = False


def success_rate(policy: dict[str, Any], slip: float, episodes: int) -> float:
    """Every episode begins at the start, and a slip goes to any other available move."""
    states = policy["states"]
    state_at = {tuple(state["cell"]): number for number, state in enumerate(states)}
    controller = Controller(policy)
    dice = random.Random(1)
    successes = 0
    for _ in range(episodes):
        controller.begin(dice.choice(policy["starts"]) if "starts" in policy else policy["start"])
        for _ in range(policy["horizon"]):
            here = states[controller.state]
            move = controller.act()
            others = [name for name in here["actions"] if name != move]
            if others and dice.random() < slip:
                move = dice.choice(others)
            (row, column), (down, right) = here["cell"], MOVES[move]
            controller.arrive(state_at[row + down, column + right])
        successes += controller.done
    return successes / episodes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Replay a twirl policy on its grid.")
    parser.add_argument("policy", type=Path)
    parser.add_argument("--slip", type=float, default=0.1)
    parser.add_argument("--episodes", type=int, default=2000)
    arguments = parser.parse_args()
    loaded = json.loads(arguments.policy.read_text(encoding="utf-8"))
    print(f"success {success_rate(loaded, arguments.slip, arguments.episodes):.4f}")
