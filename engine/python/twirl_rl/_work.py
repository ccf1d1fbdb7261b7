"""Runs the engine's work with a progress bar, and stops it on Ctrl-C."""

from __future__ import annotations

import logging
import operator
import sys
import time
import warnings
from collections.abc import Callable, Container, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from twirl_rl import _core

Result = TypeVar("Result")
POLL_SECONDS = 0.1
QUIET_SECONDS = 0.5  # work shorter than this shows no bar
BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
WARNING_PREFIX = "warning: "
LOG = logging.getLogger("twirl_rl")


class StudyWarning(UserWarning):
    """What the program prints as a warning, such as that a configuration is not guaranteed."""


def warn(messages: Iterable[str]) -> None:
    """Blames the first line outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, StudyWarning, stacklevel=level)


class ProgressBar:
    def __init__(self, shown: bool | None) -> None:
        if shown is None:
            shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = shown
        self._quiet_until = time.monotonic() + QUIET_SECONDS
        self._bar: Any = None

    def show(self, stage: str, share: float) -> None:
        if not self._shown or not stage or time.monotonic() < self._quiet_until:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that a notebook without widgets gets a text bar
                from tqdm.auto import tqdm
            self._bar = tqdm(desc=stage, total=1, leave=False, bar_format=BAR_FORMAT)
        elif stage != self._bar.desc or share < self._bar.n:
            self._bar.set_description_str(stage, refresh=False)
            self._bar.reset()
        self._bar.update(min(share, 1) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def perform(
    action: Callable[[_core.Work], Result],
    *,
    threads: int | None = None,
    progress: bool | None = None,
    known_warnings: Container[str] = (),
) -> Result:
    """Calls `action` on a thread of its own, since only Python's main thread hears Ctrl-C.

    OpenMP's workers end with that thread, so the process can also fork afterwards.
    """
    work = _core.Work(None if threads is None else operator.index(threads))
    bar = ProgressBar(progress)

    def relay_notes() -> None:
        for note in work.take_notes():
            if not note.startswith(WARNING_PREFIX):
                LOG.log(logging.WARNING if note.startswith("note: ") else logging.INFO, "%s", note)
            elif (message := note.removeprefix(WARNING_PREFIX)) not in known_warnings:
                warn([message])

    with ThreadPoolExecutor(1, "twirl") as executor:
        try:
            future = executor.submit(action, work)
            while not wait([future], POLL_SECONDS).done:
                relay_notes()
                bar.show(*work.progress())
        except BaseException as interruption:
            work.stop()
            executor.shutdown()
            for note in work.take_notes():
                interruption.add_note(note)
            raise
        finally:
            bar.close()
    relay_notes()
    return future.result()
