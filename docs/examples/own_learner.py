"""Tabular Q-learning of one's own on the paper's task: python own_learner.py data/paper.toml"""

import sys

import numpy as np

import twirl_rl as twirl

EPISODES, ALPHA, GAMMA, EXPLORE = 3000, 0.2, 0.95, 0.1

env = twirl.ShieldedEnv(twirl.Study.load(sys.argv[1]))
rng = np.random.default_rng(1)
q = rng.uniform(-0.001, 0, (*env.observation_space.nvec, env.action_space.n))
earned, accepted = np.zeros(EPISODES), np.zeros(EPISODES)

for episode in range(EPISODES):
    state, info = env.reset(seed=1 if episode == 0 else None)
    done = False
    while not done:
        values, allowed = q[*state], info["action_mask"].nonzero()[0]
        action = (
            rng.choice(allowed) if rng.random() < EXPLORE else allowed[values[allowed].argmax()]
        )
        state, reward, done, _, info = env.step(action)
        future = 0 if done else q[*state][info["action_mask"] == 1].max()
        values[action] += ALPHA * (reward + GAMMA * future - values[action])
        earned[episode] += reward
    accepted[episode] = info["accepted"]

print(f"success: {accepted.mean():.3f}")
print(f"reward, first and last 500 episodes: {earned[:500].mean():.1f} {earned[-500:].mean():.1f}")
