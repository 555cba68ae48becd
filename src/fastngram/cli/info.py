from typing import TypedDict

import click

import fastngram as fg
from fastngram.base.display import shown
from fastngram.cli import model_report, options, printing
from fastngram.files.input import Input
from fastngram.files.options import EncodingOptions
from fastngram.storage.count_files import is_count_file
from fastngram.text.options import UnknownWordOptions

_HIGHEST_COUNT = 7  # in a table of Good-Turing statistics


class _GoodTuringRow(TypedDict):
    r: int
    n: int | None  # N(r); N(0) may be unknown
    adjusted_count: float


class _GoodTuringTable(TypedDict):
    order: int
    unseen_mass: float
    counts: list[_GoodTuringRow]


@options.command("fastngram info model.fng", "fastngram info text.counts --json")
@click.argument("file", type=options.INPUT)
@options.threads
@options.as_json
def command(
    file: str, threads: int | None, as_json: bool, unknown: UnknownWordOptions, reading: EncodingOptions
) -> None:
    """Describe a model or a count file.

    For counts, that includes their Good-Turing statistics.
    """
    with Input(file, reading.encoding) as source:
        if not source.model_kind() and is_count_file(source):
            _report_counts(fg.count(source, unk=unknown.unk, threads=threads), as_json)
        else:
            info = fg.load(source, threads=threads, unk=unknown.unk).info()
            printing.report(model_report.all_fields(info, as_json), as_json)


def _report_counts(counts: fg.Counts, as_json: bool) -> None:
    tables = [_good_turing_table(counts, order) for order in range(1, counts.order + 1)]
    if as_json:
        printing.report(counts.info() | {"good_turing": tables}, as_json)
        return
    printing.report(model_report.all_fields(counts.info(), as_json), as_json)
    for table in tables:
        unseen_mass = shown(table["unseen_mass"])
        printing.say(f"\nGood-Turing, order {table['order']}: unseen mass {unseen_mass}")
        rows = [{"r": row["r"], "N(r)": row["n"], "r*": row["adjusted_count"]} for row in table["counts"]]
        printing.print_table(rows)


def _good_turing_table(counts: fg.Counts, order: int) -> _GoodTuringTable:
    statistics = counts.good_turing(order)
    rows = []
    for r in range(_HIGHEST_COUNT + 1):
        n = statistics.unseen if r == 0 else statistics.counts_of_counts.get(r, 0)
        rows.append(_GoodTuringRow(r=r, n=n, adjusted_count=statistics.adjusted_count(r)))
    return _GoodTuringTable(order=order, unseen_mass=statistics.unseen_mass, counts=rows)
