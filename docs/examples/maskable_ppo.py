"""sb3-contrib's MaskablePPO on the paper's task: python maskable_ppo.py data/paper.toml [STEPS]"""

import sys

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import twirl_rl as twirl

study = twirl.Study.load(sys.argv[1])
steps = int(sys.argv[2]) if len(sys.argv) > 2 else 500_000

accepted: list[bool] = []
earned: list[float] = []


def record(scope: dict[str, list[dict[str, dict[str, float]]]], _: object) -> bool:
    for info in scope["infos"]:
        if "episode" in info:
            accepted.append(bool(info["accepted"]))
            earned.append(info["episode"]["r"])
    return True


envs = make_vec_env(lambda: twirl.ShieldedEnv(study), n_envs=32, seed=1)
scaled = VecNormalize(envs, norm_obs=False, gamma=0.95)
model = MaskablePPO(
    "MlpPolicy", scaled, gamma=0.95, n_steps=124, batch_size=496, learning_rate=1e-3, seed=1
)
model.learn(steps, callback=record)

tenth = max(len(earned) // 10, 1)
print(f"success while learning: {np.mean(accepted):.3f} of {len(accepted)} episodes")
print(f"success, last tenth: {np.mean(accepted[-tenth:]):.3f}")
print(f"reward, first and last tenth: {np.mean(earned[:tenth]):.1f} {np.mean(earned[-tenth:]):.1f}")
