"""Worlds from arrays and from Gymnasium's tables.

A world is kept as the text of a model file in PRISM's explicit format. So the engine's reader
checks it, and a result file stores it like any other model.
"""

from __future__ import annotations

import operator
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import gymnasium
    from numpy.typing import ArrayLike

Labels = Mapping[str, "ArrayLike"] | Callable[[int], Iterable[str] | str | None]
START_LABEL = "init"


class Transition(NamedTuple):
    state: int
    action: int
    successor: int
    probability: float
    reward: float


class World:
    """A labelled Markov decision process, for `Study.from_dict`.

    Make one with `from_arrays` or `from_gymnasium`. States and actions keep their numbers.
    """

    def __init__(
        self,
        states: int,
        transitions: Iterable[Transition],
        labels: Mapping[str, list[int]],
        starts: list[int],
        known: bool,
        end_states: Mapping[int, int],
    ) -> None:
        if not starts:
            raise ValueError("start names no state")
        if START_LABEL in labels:
            raise ValueError(f"the label '{START_LABEL}' marks the starts; choose another name")
        self._states = states
        self._end_states = end_states
        self._model = _model_text(states, transitions, {START_LABEL: starts, **labels}, known)

    def __repr__(self) -> str:
        return f"<twirl_rl.World of {self._states} states>"

    @classmethod
    def from_arrays(
        cls,
        transitions: Any,
        rewards: Any = None,
        *,
        labels: Labels,
        start: ArrayLike = 0,
        known: bool = False,
    ) -> World:
        """A world of S states and A actions, from NumPy or SciPy arrays.

        Args:
            transitions: Probabilities, as an array indexed `[state, action, successor]`, or as a
                list of A matrices indexed `[state, successor]`, which may be sparse. An action
                whose row is all zeros is not available in that state.
            rewards: Indexed `[state]` (earned on leaving it), `[state, action]`, or like
                `transitions`. By default there are none.
            labels: For each proposition its states, as numbers or a Boolean mask; or a function
                from a state's number to the propositions that hold there.
            start: A state, or several, of which each episode draws one uniformly.
            known: Let the shields `interval` and `mixture` rely on these exact probabilities.
                Otherwise a shield knows only the successors, and which of them have a
                probability of at least 1 - `shield.epsilon`.
        """
        matrices = _by_action(transitions, "transitions")
        states = matrices[0].shape[0]
        reward_of = _reward_lookup(rewards, states, len(matrices))

        def entries() -> Iterator[Transition]:
            for action, matrix in enumerate(matrices):
                rows, columns = matrix.nonzero()
                for row, column, probability, reward in zip(
                    rows.tolist(),
                    columns.tolist(),
                    _pick(matrix, rows, columns),
                    reward_of(action, rows, columns),
                    strict=True,
                ):
                    yield Transition(row, action, column, probability, reward)

        starts = _states(start, states, "start")
        return cls(states, entries(), _label_sets(labels, states), starts, known, {})

    @classmethod
    def from_gymnasium(
        cls,
        env: gymnasium.Env[Any, Any],
        labels: Labels,
        *,
        start: ArrayLike | None = None,
        known: bool = False,
    ) -> World:
        """The world of an environment with a toy-text table `P`, such as FrozenLake or Taxi.

        Once the environment has terminated, the world stays where it is and earns nothing.

        Args:
            env: `env.unwrapped.P[state][action]` lists outcomes as
                `(probability, successor, reward, terminated)`.
            labels, known: As for `from_arrays`.
            start: By default, every state that the environment's `initial_state_distrib` allows.
        """
        table = Table(env)
        starts = table.starts() if start is None else _states(start, table.states, "start")
        copies = table.end_states(starts)
        sets = _label_sets(labels, table.states)
        for members in sets.values():
            members += [copies[state] for state in members if copies.get(state, state) != state]
        states = max(table.states - 1, *copies.values(), 0) + 1
        return cls(states, table.transitions(copies), sets, starts, known, copies)


class Table:
    """A toy-text environment's table of outcomes."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        self._env: Any = env.unwrapped
        self._table: Any = getattr(self._env, "P", None)
        if self._table is None:
            raise ValueError(
                f"{self._env} has no table P of its transitions; describe it with World.from_arrays"
            )
        self.states = len(self._table)
        if getattr(self._env, "fickle_passenger", False):
            raise ValueError("Taxi's table P leaves out the moves of a fickle passenger")

    def outcomes(self, state: int) -> Iterator[tuple[Transition, bool]]:
        """Each possible transition, and whether it ends the episode."""
        try:
            actions = self._table[state]
            for action in actions if isinstance(actions, Mapping) else range(len(actions)):
                for probability, successor, reward, ends in actions[action]:
                    number, target = operator.index(action), operator.index(successor)
                    if number < 0 or not 0 <= target < self.states:
                        raise ValueError(f"action {number} leads to state {target}")
                    if probability != 0:
                        yield (
                            Transition(state, number, target, float(probability), float(reward)),
                            ends,
                        )
        except (LookupError, TypeError, ValueError) as error:
            raise ValueError(
                f"P[{state}] must give each action a list of (probability, successor, reward, "
                f"terminated), over states 0 to {self.states - 1}: {error}"
            ) from error

    def starts(self) -> list[int]:
        if not hasattr(self._env, "initial_state_distrib"):
            raise ValueError(f"{self._env} has no initial_state_distrib; give start")
        weights = np.asarray(self._env.initial_state_distrib, dtype=float)
        if not np.allclose(weights[weights > 0], weights.max()):
            warnings.warn(
                "the environment's starts are not equally likely, but the world's are: the "
                "guarantee covers each, and returns are their plain mean",
                stacklevel=3,
            )
        return _states(weights > 0, self.states, "initial_state_distrib")

    def end_states(self, starts: list[int]) -> dict[int, int]:
        """For each state in which an episode can end, the world state that then holds it.

        That is the state itself, unless episodes also pass through it. Then it is a copy,
        numbered after the environment's own states.
        """
        passed, ends, todo = set(starts), set(), list(starts)
        while todo:
            for transition, terminated in self.outcomes(todo.pop()):
                if terminated:
                    ends.add(transition.successor)
                elif transition.successor not in passed:
                    passed.add(transition.successor)
                    todo.append(transition.successor)
        copies = {state: self.states + i for i, state in enumerate(sorted(ends & passed))}
        return {state: copies.get(state, state) for state in ends}

    def transitions(self, end_states: Mapping[int, int]) -> Iterator[Transition]:
        for state in range(self.states):
            outcomes = list(self.outcomes(state))
            if (end := end_states.get(state)) is not None:
                for action in {transition.action for transition, _ in outcomes}:
                    yield Transition(end, action, end, 1.0, 0.0)
            if end == state:
                continue
            for transition, terminated in outcomes:
                successor = transition.successor
                yield transition._replace(
                    successor=end_states.get(successor, successor) if terminated else successor
                )


def _is_sparse(value: Any) -> bool:
    return hasattr(value, "tocsr")


def _is_matrix_list(value: Any) -> bool:
    """Nested lists of numbers are an array; a list of arrays has one for each action."""
    return (
        isinstance(value, list | tuple)
        and len(value) > 0
        and all(getattr(item, "ndim", 0) == 2 for item in value)
    )


def _dense(value: Any, name: str) -> np.ndarray[Any, Any]:
    try:
        return np.asarray(value.toarray() if _is_sparse(value) else value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from error


def _by_action(value: Any, name: str) -> list[Any]:
    """One square matrix for each action."""
    if _is_matrix_list(value):
        matrices = [item.tocsr() if _is_sparse(item) else _dense(item, name) for item in value]
        shapes = {matrix.shape for matrix in matrices}
        if shapes != {(matrices[0].shape[0],) * 2}:
            raise ValueError(
                f"as a list, {name} takes one (states, states) matrix for each action, but the "
                f"shapes are {sorted(shapes)}"
            )
        return matrices
    shape = value.shape if _is_sparse(value) else (value := _dense(value, name)).shape
    if len(shape) != 3 or shape[0] != shape[2] or 0 in shape:
        raise ValueError(
            f"{name} must have the shape (states, actions, states), not {shape}; or pass a list "
            "of one (states, states) matrix for each action"
        )
    matrices = [value[:, action, :] for action in range(shape[1])]
    return _by_action(matrices, name)


def _pick(matrix: Any, rows: Any, columns: Any) -> list[float]:
    return list(_dense(matrix[rows, columns], "a matrix").ravel().tolist()) if len(rows) else []


def _reward_lookup(
    rewards: Any, states: int, actions: int
) -> Callable[[int, Any, Any], list[float]]:
    """A function from an action and its transitions' states and successors to their rewards."""
    if rewards is None:
        rewards = np.zeros(states)
    if _is_matrix_list(rewards) or np.ndim(rewards) == 3:
        matrices = _by_action(rewards, "rewards")
        shape: tuple[int, ...] = (matrices[0].shape[0], len(matrices), matrices[0].shape[1])
        if shape == (states, actions, states):
            return lambda action, rows, columns: _pick(matrices[action], rows, columns)
    else:
        shape = np.shape(rewards)
        if shape in ((states,), (states, actions)):
            table = _dense(rewards, "rewards").reshape(states, -1)
            table = np.broadcast_to(table, (states, actions))
            return lambda action, rows, _: list(table[rows, action].tolist())
    raise ValueError(
        f"rewards must have the shape {(states,)}, {(states, actions)} or "
        f"{(states, actions, states)}, not {shape}"
    )


def _states(value: Any, states: int, name: str) -> list[int]:
    """Ascending state numbers, from numbers or a Boolean mask."""
    array = np.atleast_1d(list(value) if isinstance(value, set | frozenset | Iterator) else value)
    if array.dtype == bool and array.shape == (states,):
        return list(np.flatnonzero(array).tolist())
    if array.ndim != 1 or (array.size > 0 and array.dtype.kind not in "iu"):
        raise ValueError(f"{name} takes states' numbers, or a Boolean mask of length {states}")
    for state in array[(array < 0) | (array >= states)]:
        raise ValueError(f"{name} has state {state}, but the states are 0 to {states - 1}")
    members = list(np.unique(array).tolist())
    if len(array) == states > 2 and set(members) <= {0, 1}:
        raise ValueError(f"{name} looks like a mask of 0 and 1; make it Boolean with astype(bool)")
    return members


def _label_sets(labels: Labels, states: int) -> dict[str, list[int]]:
    sets: dict[str, list[int]] = {}
    if isinstance(labels, Mapping):
        sets = {name: _states(at, states, f"the label {name!r}") for name, at in labels.items()}
    elif callable(labels):
        for state in range(states):
            names = labels(state)
            if names is None or isinstance(names, str):
                names = [names] if names else []
            if isinstance(names, Mapping):
                names = [name for name, holds in names.items() if holds]
            if not isinstance(names, Iterable):
                raise ValueError(f"labels({state}) must give propositions' names, not {names!r}")
            for name in dict.fromkeys(names):
                sets.setdefault(name, []).append(state)
    else:
        raise ValueError("labels takes a dict from names to states, or a function of a state")
    for name in sets:
        if not (isinstance(name, str) and name.isprintable() and name.strip() and '"' not in name):
            raise ValueError(f"a label's name is one line of text without '\"', not {name!r}")
    return sets


def _model_text(
    states: int, transitions: Iterable[Transition], labels: Mapping[str, list[int]], known: bool
) -> bytes:
    # Outcomes that differ in their reward alone stay apart, and make a random reward.
    merged: defaultdict[tuple[int, int, int, float], float] = defaultdict(float)
    for state, action, successor, probability, reward in transitions:
        merged[state, action, successor, reward] += probability

    moves, rewards = [], []
    choices, position, last = 0, 0, (-1, -1)
    for (state, action, successor, reward), probability in sorted(merged.items()):
        if (state, action) != last:
            position = position + 1 if state == last[0] else 0
            choices, last = choices + 1, (state, action)
        chance = f"[{probability!r},{probability!r}]" if known else repr(probability)
        moves.append(f"{state} {position} {successor} {chance} {action}")
        rewards.append(f"{state} {position} {successor} {reward!r}")

    names = sorted(labels)
    holding: dict[int, list[str]] = {}
    for number, name in enumerate(names):
        for state in labels[name]:
            holding.setdefault(state, []).append(str(number))
    lines = [
        "# Transitions (MDP)",
        f"{states} {choices} {len(moves)}",
        *moves,
        "# Labels",
        " ".join(f'{number}="{name}"' for number, name in enumerate(names)),
        *(f"{state}: {' '.join(numbers)}" for state, numbers in sorted(holding.items())),
        "# Transition rewards",
        f"{states} {choices} {len(rewards)}",
        *rewards,
        "",
    ]
    return "\n".join(lines).encode()
