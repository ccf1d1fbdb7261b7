"""A scene's cells, names and special moves. A model without a grid has its states in rows."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.legend_handler import HandlerPatch
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from ._numbers import Json
from ._style import Drawing, Entry, plain

_LARGEST_RULED_SIDE = 32
_MOST_OUTLINED_CELLS = 2000
_OUTLINE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * 0.47


def expand(text: str, size: int, offset: int = 0) -> NDArray[np.int64]:
    """`size` values from `offset` on, of the runs that engine/report/run_lengths.h wrote."""
    numbers, value, weight = [], 0, 1
    for digit in (ord(letter) - ord("?") for letter in text):
        value, weight = value + digit % 32 * weight, weight * 32
        if digit < 32:
            numbers.append(value)
            value, weight = 0, 1
    ends = np.cumsum(numbers[1::2], dtype=np.int64)
    values = np.array([*numbers[::2], 0], dtype=np.int64)
    return values[np.searchsorted(ends, np.arange(offset, offset + size), side="right")]


def swatch(entry: Json) -> Entry:
    return Patch(facecolor=entry["colour"], edgecolor="#8a96a1", linewidth=0.4), entry["label"]


def _legend_arrow(width: float, height: float, **_: Any) -> FancyArrowPatch:
    ends = (0, height / 2), (width, height / 2)
    return FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=5, shrinkA=0, shrinkB=0)


LEGEND_OPTIONS: dict[str, Any] = {
    "handlelength": 1.5,
    "handler_map": {FancyArrowPatch: HandlerPatch(patch_func=_legend_arrow)},
}


class Board:
    def __init__(self, scene: Json) -> None:
        self.scene = scene
        self.rows: int = scene["rows"]
        self.columns: int = scene["columns"]
        self.cells = np.flatnonzero(expand(scene["open"], self.rows * self.columns))
        self.places = np.column_stack([self.cells % self.columns, self.cells // self.columns])

    def paint(self, ax: Axes, colours: list[str], fills: NDArray[Any]) -> None:
        """Gives each state the colour at its index, and labels the axes and the named cells."""
        palette = to_rgba_array([*colours, self.scene["background"]])
        image = np.full(self.rows * self.columns, len(colours))
        image[self.cells] = fills
        ax.imshow(
            palette[image].reshape(self.rows, self.columns, 4), interpolation="none", origin="upper"
        )
        right, bottom = self.columns - 0.5, self.rows - 0.5
        if max(self.rows, self.columns) <= _LARGEST_RULED_SIDE:
            rule: dict[str, Any] = {
                "colors": "#8a96a1",
                "linewidth": 0.3,
                "alpha": 0.5,
                "zorder": 1,
            }
            ax.hlines(np.arange(self.rows) - 0.5, -0.5, right, **rule)
            ax.vlines(np.arange(self.columns) - 0.5, -0.5, bottom, **rule)
        ax.set(xlim=(-0.5, right), ylim=(bottom, -0.5))
        ax.set(xlabel=self.scene["titles"][0], ylabel=self.scene["titles"][1])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(
                MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
            )
        if not self.scene["grid"]:
            ax.yaxis.set_major_formatter(FuncFormatter(lambda row, _: f"{row * self.columns:.0f}"))
        ax.grid(False)
        ax.spines[:].set_visible(True)
        self._name_cells(ax)

    def _name_cells(self, ax: Axes) -> None:
        """Outlines the cells that the task names. Where they are small, a name is written once."""
        letters = expand(self.scene["letters"], self.scene["states"])
        roomy = max(self.rows, self.columns) <= 12
        halo = [patheffects.withStroke(linewidth=1.5, foreground="white")]
        for letter, name in enumerate(self.scene["letterNames"]):
            places = self.places[letters == letter]
            if not name or len(places) == 0:
                continue
            outlined = places[:: -(-len(places) // _MOST_OUTLINED_CELLS)]
            boxes = list(outlined[:, None, :] + _OUTLINE)
            ax.add_collection(LineCollection(boxes, colors="#1c2630", linewidths=0.7, zorder=1.5))
            for x, y in places if roomy and len(name) <= 5 else places[:1]:
                leftwards = not roomy and x > 0.8 * self.columns
                inside = roomy or y < 0.06 * self.rows
                ax.text(
                    x + (0.42 if leftwards else -0.42),
                    y + (-0.4 if roomy else 0.8 if inside else -0.6),
                    plain(name if len(name) <= 14 else name[:13] + "…"),
                    ha="right" if leftwards else "left",
                    va="top" if inside else "bottom",
                    size="x-small",
                    color="#1c2630",
                    path_effects=halo,
                    zorder=5,
                    in_layout=False,
                )

    def draw_features(self, canvas: Drawing, ax: Axes) -> list[Entry]:
        """Starts, absorbing cells, one-way moves and the like. Returns their legend entries."""
        entries: list[Entry] = []
        shrink = min(1.0, max(0.3, 12 / max(self.rows, self.columns)))
        width = mpl.rcParams["lines.linewidth"]
        for mark in self.scene["marks"]:
            look = canvas.look(mark["style"], line=False)
            entries.append((Line2D([], [], **look), mark["label"]))
            look["markersize"] *= shrink
            ax.plot(*np.transpose(mark["places"]), **look, markeredgewidth=shrink, zorder=4)
        for stroke in self.scene["strokes"]:
            look = canvas.look(stroke["style"])
            for x0, y0, x1, y1 in stroke["segments"]:
                arrow = FancyArrowPatch(
                    (x0, y0),
                    (x1, y1),
                    arrowstyle="-|>" if stroke["head"] else "-",
                    mutation_scale=6 * shrink,
                    shrinkA=0,
                    shrinkB=0,
                    color=look["color"],
                    linestyle=look["linestyle"],
                    linewidth=width * (0.9 if stroke["head"] else 2),
                    zorder=4,
                )
                ax.add_patch(arrow)
            wall = Line2D([], [], color=look["color"], linewidth=2 * width)
            entries.append((arrow if stroke["head"] else wall, stroke["label"]))
        return entries
