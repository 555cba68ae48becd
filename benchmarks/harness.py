"""Timing in turns, processes with their peak memory, and the files that the benchmarks share."""

from __future__ import annotations

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fastngram as fg

FASTNGRAM = [sys.executable, "-m", "fastngram"]
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = (
    "import os, sys, time; start = time.perf_counter();"
    "pid = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ);"
    "_, status, usage = os.wait4(pid, 0); seconds = time.perf_counter() - start;"
    "open(sys.argv[1], 'w').write(f'{seconds} {usage.ru_maxrss}'); sys.exit(status != 0)"
)


class Missing(Exception):
    """A peer or some data is not there, so a part is skipped."""


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    theirs: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None


def _shown(value: float, unit: str) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f} {unit}"


def race(work: str, ours: float, against: str, theirs: float, unit: str, target: float | None = None) -> Row:
    """A row that says how many times as fast we are."""
    ratio = theirs / ours
    goal, met = ("", None) if target is None else (f"{target:g}x", ratio >= target)
    result = f"{ratio:,.{2 if ratio < 2 else 1}f}x"
    return Row(work, _shown(ours, unit), against, _shown(theirs, unit), result, goal, met)


def share(work: str, ours: float, against: str, theirs: float, unit: str, most: float | None = None) -> Row:
    """A row that says how much of the other side's cost ours is."""
    ratio = ours / theirs
    goal, met = ("", None) if most is None else (f"at most {most:g}", ratio <= most)
    return Row(work, _shown(ours, unit), against, _shown(theirs, unit), f"{ratio:.2f} of it", goal, met)


def agree(ours: Any, theirs: Any, tolerance: float = 1e-3) -> None:
    np.testing.assert_allclose(ours, theirs, atol=tolerance, rtol=0, err_msg="the two sides disagree")


def seconds(work: Callable[[], Any]) -> Callable[[], float]:
    def timed() -> float:
        start = time.perf_counter()
        result = work()  # freed after the clock stops
        elapsed = time.perf_counter() - start
        del result
        return elapsed

    return timed


def in_turns(rounds: int, *measures: Callable[[], Any]) -> list[Any]:
    """The median of each measure. They take turns, so that a slow spell of the machine hits all alike."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return np.median(np.array(results), axis=0).tolist()


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def process(command: list[Any], stdin: Path | None = None, stdout: Path | None = None) -> Usage:
    with (
        tempfile.NamedTemporaryFile("r") as report,
        open(stdin or os.devnull) as source,
        open(stdout or os.devnull, "w") as sink,
    ):
        wrapped = [sys.executable, "-S", "-c", _MEASURE, report.name, *map(str, command)]
        done = subprocess.run(wrapped, stdin=source, stdout=sink, stderr=subprocess.PIPE, text=True)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        elapsed, peak = map(float, report.read().split())
    return Usage(elapsed, peak / 1e6 * (1 if sys.platform == "darwin" else 1024))


def fresh(path: Path) -> Path:
    """No run pays for removing its last output, or for writing back someone else's."""
    path.unlink(missing_ok=True)
    os.sync()
    return path


def program(name: str) -> str:
    if not shutil.which(name):
        raise Missing(f"`{name}` is not on PATH")
    return name


def module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Missing(f"the module {name} is not installed; `pip install '.[peers]'` brings it") from None


@dataclass(frozen=True)
class Bench:
    corpus: Path
    work: Path
    data: Path | None
    rounds: int

    @property
    def train(self) -> Path:
        return self.corpus / "train.txt"

    def lines(self, name: str) -> list[str]:
        return (self.corpus / name).read_text().splitlines()

    def model(
        self, order: int, smoothing: str = "kneser-ney", suffix: str = "fng", tokenizer: Path | None = None
    ) -> Path:
        path = self.work / f"{smoothing}-{order}{'-pieces' * bool(tokenizer)}.{suffix}"
        if not path.exists():
            fg.train(self.train, order, smoothing, tokenizer=tokenizer).save(path)
        return path

    def kenlm_model(
        self,
        order: int,
        smoothing: str = "kneser-ney",
        arguments: str = "probing",
        tokenizer: Path | None = None,
    ) -> Path:
        """The same model as `build_binary` makes it."""
        path = (
            self.work / f"{smoothing}-{order}{'-pieces' * bool(tokenizer)}-{arguments.replace(' ', '')}.klm"
        )
        if not path.exists():
            arpa = self.model(order, smoothing, "arpa", tokenizer)
            process([program("build_binary"), *arguments.split(), arpa, path])
        return path

    def shared(self, name: str) -> Path:
        if self.data is None:
            raise Missing("FASTNGRAM_TEST_DATA is not set")
        return self.data / name
