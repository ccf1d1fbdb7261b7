"""Fetches a report's numbers and labels from the engine, and looks things up in them."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._results import report_json

if TYPE_CHECKING:
    import xarray

Json: TypeAlias = Any  # engine/report/ writes it


@dataclass(frozen=True)
class Loaded:
    """Numbers that have been fetched, for drawing several plots from one reading of the file."""

    data: Json


Source: TypeAlias = "xarray.Dataset | str | os.PathLike[str] | Loaded"


class NotPlottable(ValueError):
    """The results are sound, but have nothing for this plot, or too much."""


def _locate(runs: xarray.Dataset) -> tuple[str, list[int] | None]:
    """The file that a Dataset came from, and the numbers of the runs that it still has."""
    if not hasattr(runs, "data_vars"):
        raise TypeError(f"expected a Dataset of runs or a file's path, not {type(runs).__name__}")
    places = [place for place in (runs.attrs.get("path"), runs.encoding.get("source")) if place]
    if not places:
        raise ValueError(
            "this Dataset does not say which result file it is from, and plots are computed from "
            'that file; pass its path, or set runs.attrs["path"]'
        )
    path = next((str(place) for place in places if os.path.exists(place)), None)
    if path is None:
        raise ValueError(
            f"{places[0]} is gone, and plots are computed from that file; if it has moved, set "
            'runs.attrs["path"]'
        )
    if runs.attrs.get("format") == "twirl-scale":
        return path, None
    if "run" not in runs.coords:
        raise ValueError(
            "this Dataset has lost its `run` coordinate, which says what to plot; select runs "
            "with sel, isel or where, and leave the averaging to the plot"
        )
    numbers = np.atleast_1d(runs["run"].values)
    if len(set(numbers)) < len(numbers) or ("seed" in runs and runs["seed"].ndim > 1):
        raise ValueError(
            "this Dataset repeats runs or joins several files, and plots are computed from one "
            "file; to combine plots, draw each file on the same ax="
        )
    # where() without drop=True keeps a run's number, and blanks its values.
    blanked = [
        np.atleast_1d(values.isnull().values)
        for values in runs.data_vars.values()
        if values.dims == ("run",)
    ]
    if blanked:
        numbers = numbers[~np.all(blanked, axis=0)]
    return path, [int(number) for number in numbers]


def fetch(source: Source, level: float = 0.05, maps: Sequence[int] = ()) -> Json:
    """The numbers of any kind of file, with the maps of these configurations."""
    if isinstance(source, Loaded):
        return source.data
    if isinstance(source, str | os.PathLike):
        return json.loads(report_json(os.fspath(source), level, list(maps), None))
    path, numbers = _locate(source)
    data = json.loads(report_json(path, level, list(maps), numbers))
    stored = source.attrs.get("fingerprint")
    if stored is not None and stored != data.get("fingerprint", stored):
        raise ValueError(f"{path} now holds another study than this Dataset; open it again")
    return data


def fetch_study(source: Source, level: float = 0.05, maps: Sequence[int] = ()) -> Json:
    data = fetch(source, level, maps)
    if data["kind"] != "study":
        raise ValueError(f"{data['title']} is a scale file; draw it with plot.scaling")
    return data


def position_of(data: Json, configuration: int | None) -> int:
    """Where a configuration stands among those plotted; by default, the report's first choice."""
    if configuration is None:
        return int(data["chosen"])
    numbers = [entry["configuration"] for entry in data["configurations"]]
    if configuration not in numbers:
        listed = ", ".join(map(str, numbers)) if len(numbers) <= 12 else None
        raise ValueError(
            f"there is no configuration {configuration} among these runs; they have "
            + (listed or f"{len(numbers)}, from {numbers[0]} to {numbers[-1]}")
        )
    return numbers.index(configuration)


def key_named(data: Json, name: str | None, default: str) -> Json:
    """A varying key, by its whole or its short name. `default` is "across" or "against"."""
    keys = data["keys"]
    if not keys:
        raise NotPlottable("no key varies among these runs")
    if name is None:
        return keys[data["defaultKeys"][default]]
    for key in keys:
        if name in (key["key"], key["name"]):
            return key
    names = ", ".join(key["name"] for key in keys)
    raise ValueError(f"{name!r} does not vary among these runs; these keys do: {names}")


def result_named(data: Json, name: str | None) -> Json:
    """A result that some configuration has; by default the most telling."""
    results = data["results"]
    for result in results:
        if name in (None, result["key"]):
            return result
    if not results:
        raise NotPlottable("no run has finished")
    names = ", ".join(result["key"] for result in results)
    hint = "; output.evaluate = true computes it" if str(name).startswith("policy_") else ""
    raise ValueError(f"these runs have no result {name!r}{hint}. They have: {names}")


def bands(triples: Sequence[Sequence[float | None]]) -> NDArray[np.float64]:
    """Rows of values, lower ends and upper ends, with NaN for what is missing."""
    return np.array(triples, dtype=np.float64).reshape(-1, 3).T
