"""Writes every plot of a file."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Literal

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ._curves import learning_curves
from ._maps import shield_map, shield_shares, trajectories
from ._numbers import Loaded, NotPlottable, Source, fetch, position_of, result_named
from ._overviews import returns, success
from ._scaling import scaling
from ._sweeps import heat_map, sweep

FORMATS = ("pdf", "svg", "png")


def _plots(
    runs: Source, configuration: int | None, result: str | None, level: float
) -> Iterator[tuple[str, Callable[[], Figure]]]:
    data = fetch(runs, level)
    if data["kind"] == "scale":
        for name in (experiment["name"] for experiment in data["experiments"]):
            yield f"scaling-{name}", partial(scaling, Loaded(data), name)
        return
    shown = result_named(data, result)["key"]
    number = data["configurations"][position_of(data, configuration)]["configuration"]
    loaded = Loaded(fetch(runs, level, [number]))
    yield "success", partial(success, loaded)
    yield "returns", partial(returns, loaded)
    if not data["keys"]:
        yield "learning-curves", partial(learning_curves, loaded)
    for name in (key["name"] for key in data["keys"]):
        yield (
            f"learning-curves-by-{name}",
            partial(learning_curves, loaded, name, configuration=number),
        )
        yield f"{shown}-against-{name}", partial(sweep, loaded, shown, name)
    if data["heatMaps"]:
        yield f"{shown}-heat-map", partial(heat_map, loaded, shown)
    yield "trajectories", partial(trajectories, loaded, number)
    yield "shield-map", partial(shield_map, loaded, number)
    yield "shield-shares", partial(shield_shares, loaded, number)


def save_all(
    runs: Source,
    folder: str | os.PathLike[str],
    format: Literal["pdf", "svg", "png"] = "pdf",
    *,
    configuration: int | None = None,
    result: str | None = None,
    level: float = 0.05,
    notify: Callable[[str], None] | None = None,
) -> list[Path]:
    """Writes each of the report's plots into a folder, replacing earlier ones, and lists them.

    Args:
        runs: A Dataset of runs, a result file or a scale file.
        folder: Made if it is missing.
        format: Of every file.
        configuration: The one whose curves, paths and shield are drawn; by default one that is
            guaranteed.
        result: What to draw against each swept key and as a heat map, as for `sweep`.
        level: The chance that an interval misses.
        notify: Is told of each plot that is left out, and why.
    """
    if format not in FORMATS:
        raise ValueError(f"the format is one of {', '.join(FORMATS)}, not {format!r}")
    written = []
    for name, draw in _plots(runs, configuration, result, level):
        try:
            figure = draw()
        except NotPlottable as reason:
            if notify:
                notify(f"{name} is left out: {reason}")
            continue
        # A key's name can come from the study, so it must not lead out of the folder.
        path = Path(folder) / (re.sub(r"[^\w-]", "_", name) + "." + format)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path)
        finally:
            plt.close(figure)
        written.append(path)
    return written
