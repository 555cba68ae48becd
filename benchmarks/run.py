"""Run the benchmarks. Each section that is run whole has its table in docs/performance.md rewritten.

python benchmarks/run.py CORPUS_DIR [PART...]
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import adapting
import chart
import decoding
import list_formats
import long_recordings
import many_cores
import mixing
import replacing
import rescoring
import scoring
import selecting
import training
from harness import Bench, Missing, Row

import fastngram as fg

SECTIONS = {
    "Scoring": scoring.PARTS,
    "In KenLM's place": replacing.PARTS,
    "Reading records": [scoring.json_lines],
    "Training": training.PARTS,
    "Within a budget": [training.budget, training.cluster],
    "Rescoring": [
        list_formats.reading,
        list_formats.writing,
        list_formats.memory,
        rescoring.pauses,
        rescoring.tuning,
    ],
    "Many cores": many_cores.PARTS,
    "Lattices": [rescoring.lattices, rescoring.mixture_on_lattices, rescoring.long_lists],
    "Long recordings": long_recordings.PARTS,
    "Confidences": [rescoring.confidences],
    "CTC decoding": decoding.PARTS,
    "Adapting": adapting.PARTS,
    "Choosing text": selecting.PARTS,
    "Interpolation": mixing.PARTS,
}
PAGE = Path(__file__).parents[1] / "docs/performance.md"


def table_line(row: Row) -> str:
    return "| " + " | ".join(row[:5]) + " |"


def verdict(row: Row) -> str:
    return "" if row.met is None else f" {row.target}: {'met' if row.met else 'MISSED'}"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"Measured with fastngram {fg.__version__} on {name[1] if name else platform.machine()}, "
        f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}, Python {platform.python_version()}."
    )


def write_table(section: str, rows: list[Row]) -> None:
    head = (f"### {section}", "", "| Work | fastngram | Against | That | Result |", "|---" * 5 + "|")
    table = "\n".join([*head, *map(table_line, rows), ""])
    PAGE.write_text(re.sub(rf"(?s)### {section}\n.*?\n(?=\n##)", lambda _: table, PAGE.read_text(), count=1))


def measured(part: Callable[[Bench], Iterator[Row]], bench: Bench) -> list[Row]:
    rows = []
    try:
        for row in part(bench):
            print(table_line(row) + verdict(row), flush=True)
            rows.append(row)
    except Missing as reason:
        print(f"Skipped {part.__name__}: {reason}.")
        return []
    return rows


def main() -> None:
    names = [part.__name__ for parts in SECTIONS.values() for part in parts]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="the folder that make_corpus.py wrote")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"run only some of: {', '.join(names)}")
    parser.add_argument("--rounds", type=int, default=3, help="for the slowest measurements")
    parser.add_argument("--work", type=Path, help="keep the models here, and use those already there")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not arguments.parts:
        PAGE.write_text(re.sub(r"(?m)^Measured with .*", lambda _: machine(), PAGE.read_text()))
    is_same_machine = machine() in PAGE.read_text()
    data = os.environ.get("FASTNGRAM_TEST_DATA")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            arguments.corpus, arguments.work or Path(scratch), Path(data) if data else None, arguments.rounds
        )
        for section, parts in SECTIONS.items():
            results = [measured(part, bench) for part in parts if part.__name__ in (arguments.parts or names)]
            if is_same_machine and len(results) == len(parts) and all(results):
                write_table(section, [row for rows in results for row in rows])
    chart.draw(PAGE)


if __name__ == "__main__":
    main()
