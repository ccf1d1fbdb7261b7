"""What can be done with a result file."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twirl_rl import _core
from twirl_rl._work import perform

if TYPE_CHECKING:
    import xarray

StrPath = str | os.PathLike[str]


def open_checked(path: StrPath) -> xarray.Dataset:
    import xarray  # slow to load, and environments do not need it

    runs = xarray.load_dataset(path, engine="h5netcdf")
    runs.attrs["path"] = str(Path(path).resolve())
    return runs


def load_results(path: StrPath) -> xarray.Dataset:
    """The runs in a finished result file, as `Study.run` returns them.

    Raises:
        ValueError: If the file is missing, unfinished, damaged or not twirl's.
    """
    perform(lambda work: _core.check_result_file(Path(path), work))
    return open_checked(path)


def _file_of(results: StrPath | xarray.Dataset) -> Path:
    if isinstance(results, str | os.PathLike):
        return Path(results)
    if "path" not in getattr(results, "attrs", {}):
        raise ValueError("give a result file's path, or what Study.run or load_results returned")
    stored = load_results(results.attrs["path"])
    if stored.attrs["fingerprint"] != results.attrs.get("fingerprint"):
        raise ValueError(f"{stored.attrs['path']} now holds the results of another study")
    if "run" not in results.coords or not stored["run"].equals(results["run"]):
        raise ValueError(
            "this takes all of a result file's runs, not a selection; pass runs.attrs['path']"
        )
    return Path(stored.attrs["path"])


def validate(results: StrPath | xarray.Dataset, *, level: float = _core.DEFAULT_LEVEL) -> Any:
    """Tests the guarantee statistically, and returns what `twirl validate --json` prints.

    Args:
        results: A result file, finished or not, or the dataset that was loaded from one.
        level: The chance of any false alarm in the whole study.
    """
    path = _file_of(results)
    return json.loads(perform(lambda work: _core.validation_json(path, level, work)))


def report(
    results: StrPath | xarray.Dataset,
    html: StrPath | None = None,
    *,
    csv: StrPath | None = None,
    latex: StrPath | None = None,
    level: float = _core.DEFAULT_LEVEL,
    maps: Sequence[int] | None = None,
    force: bool = False,
) -> None:
    """Writes what `twirl report` does: a page that works offline, and its table.

    Args:
        results, level: As for `validate`.
        html, csv, latex: The files to write; at least one.
        maps: The configurations whose map and shield are drawn; by default, those quick to draw.
        force: Replace an output even if it is a result file or a study.
    """
    if not (html or csv or latex):
        raise ValueError("report needs an output: html, csv or latex")
    if maps is not None and min(maps, default=0) < 0:
        raise ValueError(f"maps takes configurations' numbers, from 0, not {maps}")
    path, outputs = _file_of(results), [output or "" for output in (html, csv, latex)]
    drawn = maps if html else []
    perform(lambda work: _core.write_report(path, outputs, level, drawn, force, work))


def report_json(path: str, level: float, maps: list[int], runs: list[int] | None) -> str:
    """The numbers that `plot` draws."""
    return perform(lambda work: _core.report_json(path, level, maps, runs, work))
