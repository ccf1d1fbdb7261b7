"""Gymnasium's slippery FrozenLake, crossed by an agent that acts at random, under a shield."""

from typing import Any

import gymnasium

import twirl_rl as twirl

EPISODES = 2000

lake: Any = gymnasium.make("FrozenLake-v1", is_slippery=True)
tiles = lake.unwrapped.desc.ravel()
names = {b"G": "Goal", b"H": "Hole"}
world = twirl.World.from_gymnasium(lake, lambda state: names.get(tiles[state]), known=True)
study = twirl.Study.from_dict(
    {
        "task": {"formula": "[Goal]^[0,100]", "avoid": "Hole"},
        "shield": {"kind": "interval", "pr_des": 0.7},
    },
    world=world,
)
(figures,) = study.check()
print(f"best possible: {figures['best_case']:.6f}")
print(f"certified: {figures['certificate']:.6f}")

for name, env in [("unshielded", lake), ("shielded", twirl.ShieldWrapper(lake, study))]:
    env.action_space.seed(1)
    crossings = 0.0
    for episode in range(EPISODES):
        env.reset(seed=1 if episode == 0 else None)
        terminated = truncated = False
        while not (terminated or truncated):
            _, reward, terminated, truncated, _ = env.step(env.action_space.sample())
        crossings += float(reward)
    print(f"{name}: {crossings / EPISODES:.3f}")
