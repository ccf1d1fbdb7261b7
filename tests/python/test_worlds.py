import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import sparse

import twirl_rl as twirl

TAXI = next(name for name in gymnasium.registry if name.startswith("Taxi"))


def table_values(env, horizon, gamma, pay):
    """Backward induction on Gymnasium's own table: the greatest expected pay from each state."""
    table = env.unwrapped.P
    value = dict.fromkeys(table, 0.0)
    for _ in range(horizon):
        value = {
            state: max(
                sum(p * (pay(to, r) + (0 if end else gamma * value[to])) for p, to, r, end in rows)
                for rows in table[state].values()
            )
            for state in table
        }
    return np.array(list(value.values()))


def unshielded(world, horizon, **more):
    settings = {"task.formula": f"[Goal]^[0,{horizon}]", "shield.kind": "none"}
    return twirl.Study.from_dict(settings | more, world=world)


def delivered(env):
    def label(state):
        _, _, passenger, destination = env.unwrapped.decode(state)
        return {"Goal": passenger == destination}

    return label


def lake_study(env, **more):
    world = twirl.World.from_gymnasium(env, {"Goal": [15]}, known=True)
    settings = {"task.formula": "[Goal]^[0,100]", "shield.kind": "interval", "shield.pr_des": 0.7}
    return twirl.Study.from_dict(settings | more, world=world)


@pytest.mark.parametrize(
    ("name", "options", "horizon", "goal"),
    [
        ("FrozenLake-v1", {}, 100, 15),
        ("FrozenLake8x8-v1", {}, 60, 63),
        ("CliffWalking-v1", {}, 30, 47),
        ("CliffWalking-v1", {"is_slippery": True}, 60, 47),
        (TAXI, {}, 16, None),
        (TAXI, {"is_rainy": True}, 20, None),
    ],
)
def test_gymnasium_worlds_give_the_values_of_their_own_tables(name, options, horizon, goal):
    env = gymnasium.make(name, **options)
    label = delivered(env) if goal is None else lambda state: {"Goal": state == goal}
    study = unshielded(twirl.World.from_gymnasium(env, label), horizon)
    (row,) = study.check()
    starts = np.flatnonzero(env.unwrapped.initial_state_distrib)
    returns = table_values(env, horizon, 0.95, lambda _, reward: reward)[starts]
    chances = table_values(env, horizon, 1, lambda to, _: label(to)["Goal"])[starts]
    assert row["optimal_return"] == pytest.approx(returns.mean(), abs=1e-9)
    assert row["best_case"] == pytest.approx(chances.mean(), abs=1e-9)
    at_step_0 = np.fmax.reduce(study.values("optimal_return")[0, starts, :, 0], axis=1)
    assert at_step_0 == pytest.approx(returns, abs=1e-9)


def test_frozen_lake_has_its_known_optimum():
    (row,) = lake_study(gymnasium.make("FrozenLake-v1")).check()
    assert row["best_case"] == pytest.approx(0.744190, abs=1e-6) and row["guaranteed"]


def test_a_random_reward_is_drawn_and_not_averaged():
    env = gymnasium.make("CliffWalking-v1", is_slippery=True)
    for known in (False, True):
        world = twirl.World.from_gymnasium(env, {"Goal": [47]}, known=known)
        envs = twirl.ShieldedVectorEnv(unshielded(world, 5), 30_000)
        envs.reset(seed=1)
        observations, rewards, *_ = envs.step(np.full(30_000, 2))  # down: wall, wall or cliff
        assert set(observations[:, 1]) == {36} and set(rewards) == {-1, -100}
        assert np.mean(rewards == -100) == pytest.approx(1 / 3, abs=0.012)


def test_a_result_file_carries_its_world_to_the_program(program, tmp_path):
    env = gymnasium.make(TAXI)
    settings = {
        "task.formula": "[Goal]^[0,25]",
        "shield": {"epsilon": 0, "pr_des": 0.9},
        "learning": {"episodes": 50, "seeds": 2},
    }
    study = twirl.Study.from_dict(settings, world=twirl.World.from_gymnasium(env, delivered(env)))
    runs = study.run(tmp_path / "taxi.h5")
    assert runs.satisfied.values.tolist() == [50, 50]
    program("validate", tmp_path / "taxi.h5")
    program("report", tmp_path / "taxi.h5", "-o", tmp_path / "taxi.html")


def random_arrays():
    rng = np.random.default_rng(1)
    transitions = rng.random((6, 3, 6)) * (rng.random((6, 3, 6)) < 0.5) + np.eye(6)[:, None] / 9
    transitions /= transitions.sum(axis=2, keepdims=True)
    transitions[0, 0] = 0
    return transitions, rng.normal(size=(6, 3, 6))


@pytest.mark.parametrize(
    "form", ["dense", "lists", "by action", "sparse arrays", "sparse matrices"]
)
@pytest.mark.parametrize("reward_axes", [1, 2, 3])
def test_arrays_give_the_values_of_plain_induction(form, reward_axes):
    transitions, rewards = random_arrays()
    given = rewards[(slice(None),) * reward_axes + (0,) * (3 - reward_axes)]
    rewards = given.reshape(given.shape + (1,) * (3 - reward_axes))
    value = np.zeros(6)
    for _ in range(7):
        q = (transitions * (rewards + 0.95 * value)).sum(axis=2)
        value = np.where(transitions.any(axis=2), q, -np.inf).max(axis=1)

    def convert(array):
        if form in ("dense", "lists") or array.ndim < 3:
            return array.tolist() if form == "lists" else array
        kinds = {"by action": np.array, "sparse arrays": sparse.coo_array}
        return [kinds.get(form, sparse.csr_matrix)(array[:, action]) for action in range(3)]

    goal = np.arange(6) == 5
    world = twirl.World.from_arrays(
        convert(transitions), convert(given), labels={"Goal": goal}, start=[0, 2]
    )
    assert unshielded(world, 7).check()[0]["optimal_return"] == pytest.approx(
        value[[0, 2]].mean(), abs=1e-12
    )


def test_actions_keep_their_numbers_where_some_are_missing():
    world = twirl.World.from_arrays(random_arrays()[0], labels=lambda s: "Goal" if s == 5 else None)
    with pytest.warns(twirl.StudyWarning, match="no rewards"):
        env = twirl.ShieldedEnv(unshielded(world, 3))
    assert env.reset()[1]["action_mask"].tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="only grid worlds"):
        twirl.ShieldedEnv(unshielded(world, 3, learning={"objective": "task"}), render_mode="ansi")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"transitions": np.ones((2, 3, 3)) / 3}, r"shape \(states, actions, states\)"),
        ({"transitions": np.ones((3, 1, 3)) / 4}, "state 0, action '0'.*sum to 0.75"),
        ({"transitions": np.full((3, 1, 3), np.nan)}, "nan"),
        ({"transitions": [[[1.5, -0.5, 0]]] * 3}, "not between 0 and 1"),
        ({"transitions": "many"}, "array of numbers"),
        ({"rewards": np.zeros((1, 3))}, "rewards must have the shape"),
        ({"rewards": [0, np.inf, 0]}, "inf"),
        ({"labels": {"Goal": [3]}}, "has state 3"),
        ({"labels": {"Goal": [0, 0, 1]}}, "make it Boolean"),
        ({"labels": {"Goal": [0.5]}}, "states' numbers"),
        ({"labels": {"Goal": [1], "a\n0: 1": [0]}}, "one line"),
        ({"labels": {"Gaol": [1]}}, "Gaol"),
        ({"labels": lambda state: state == 1}, "propositions' names"),
        ({"start": []}, "no state"),
    ],
)
def test_bad_arrays_are_refused(change, cause):
    arguments = {"transitions": np.ones((3, 1, 3)) / 3, "labels": {"Goal": [1]}} | change
    with pytest.raises(ValueError, match=cause):
        unshielded(twirl.World.from_arrays(**arguments), 3)


def test_environments_without_a_true_table_are_refused():
    with pytest.raises(ValueError, match="no table P"):
        twirl.World.from_gymnasium(gymnasium.make("CartPole-v1"), {})
    with pytest.raises(ValueError, match="fickle"):
        twirl.World.from_gymnasium(gymnasium.make(TAXI, fickle_passenger=True), {})


class Corridor(gymnasium.Env):
    """States 0 to 2. Action 0 moves right, and action 1 does so and ends the episode."""

    observation_space = gymnasium.spaces.Discrete(3)
    action_space = gymnasium.spaces.Discrete(2)
    initial_state_distrib = [1, 0, 0]
    P = {s: {a: [(1.0, min(s + 1, 2), 1.0, a == 1)] for a in range(2)} for s in range(3)}

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.state = 0
        return 0, {}

    def step(self, action):
        ((_, self.state, reward, ends),) = self.P[self.state][action]
        return self.state, reward, ends, False, {}


def test_a_state_that_only_sometimes_ends_the_episode_gets_a_copy():
    world = twirl.World.from_gymnasium(Corridor(), {"Goal": [2]})
    settings = {"task.formula": "[H^2 Goal]^[0,5]", "learning.gamma": 1}
    study = twirl.Study.from_dict(settings | {"shield": {"epsilon": 0, "pr_des": 1}}, world=world)
    (row,) = study.check()
    assert (row["mdp_states"], row["optimal_return"]) == (5, 5)
    env = twirl.ShieldWrapper(Corridor(), study)
    env.reset()
    assert env.step(1)[4]["replaced"]
    # The hold is completed by resting in the goal, after the environment has ended.
    observation, _, terminated, _, info = env.step(1)
    assert (observation[1], info["observation"], terminated, info["accepted"]) == (4, 2, True, True)


@pytest.mark.parametrize("kind", ["interval", "mixture"])
def test_the_wrapper_keeps_the_guarantee_on_gymnasiums_own_lake(kind):
    lake = gymnasium.make("FrozenLake-v1")
    env = twirl.ShieldWrapper(lake, lake_study(lake, **{"shield.kind": kind}))
    crossings = 0
    for episode in range(1500):
        env.reset(seed=None if episode else 1)
        terminated = False
        while not terminated:
            _, reward, terminated, truncated, info = env.step(1)
            assert not truncated
        assert info["accepted"] == (reward == 1) and "prob" in info
        crossings += reward
    assert crossings / 1500 > 0.7 - 0.04  # three standard errors


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped version")
def test_the_wrapper_passes_check_env():
    lake = gymnasium.make("FrozenLake-v1")
    check_env(twirl.ShieldWrapper(lake, lake_study(lake)), skip_render_check=True)


def test_the_wrapper_stops_at_a_transition_that_the_shield_rules_out():
    study = lake_study(gymnasium.make("FrozenLake-v1", is_slippery=False))
    env = twirl.ShieldWrapper(gymnasium.make("FrozenLake-v1", is_slippery=True), study)
    env.reset(seed=1)
    with pytest.raises(twirl.ModelMismatchError, match=r"from state \d+ to \d+ by action \d"):
        for _ in range(20):
            env.step(1)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(1)


def test_the_wrapper_refuses_other_starts_early_ends_and_other_spaces():
    study = lake_study(gymnasium.make("FrozenLake-v1", is_slippery=False))

    def lake(rows=("SFFF", "FHFH", "FFFH", "HFFG"), **options):
        return gymnasium.make("FrozenLake-v1", desc=list(rows), is_slippery=False, **options)

    with pytest.raises(twirl.ModelMismatchError, match="began in state 1"):
        twirl.ShieldWrapper(lake(["FSFF", "FHFH", "FFFH", "HFFG"]), study).reset()
    env = twirl.ShieldWrapper(lake(["SHFF", "FHFH", "FFFH", "HFFG"]), study)
    env.reset()
    with pytest.raises(twirl.ModelMismatchError, match="terminated in state 1 at step 1"):
        env.step(2)
    env = twirl.ShieldWrapper(
        gymnasium.wrappers.TimeLimit(Corridor(), 1),
        unshielded(twirl.World.from_gymnasium(Corridor(), {"Goal": [2]}), 5),
    )
    env.reset()
    with pytest.raises(twirl.ModelMismatchError, match="was truncated"):
        env.step(0)
    with pytest.raises(ValueError, match="max_episode_steps=100"):
        twirl.ShieldWrapper(lake(max_episode_steps=50), study)
    with pytest.raises(ValueError, match="actions are Discrete"):
        twirl.ShieldWrapper(gymnasium.make(TAXI), study)
    flat = gymnasium.wrappers.FlattenObservation(lake())
    with pytest.raises(ValueError, match="give `state`"):
        twirl.ShieldWrapper(flat, study)
    env = twirl.ShieldWrapper(flat, study, state=np.argmax)
    env.reset()
    assert env.step(1)[0][1] == 4
