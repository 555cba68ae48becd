import sys

import click

from fastngram.cli import options, printing
from fastngram.crosschecking import Crosscheck
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.options import TextOptions
from fastngram.training.options import CountingOptions, EstimationOptions


@options.command(
    "fastngram crosscheck train.txt test.txt --order 3 --smoothing witten-bell",
    without=("unk", "memory", "temp_dir"),
)
@click.argument("train", type=options.INPUT)
@click.argument("test", type=options.INPUT)
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    help="The largest relative difference to accept.  "
    "[default: 1e-9; 1e-5 for the methods that are stored as 32-bit logarithms]",
)
@options.threads
@options.as_json
def command(
    train: str,
    test: str,
    tolerance: float | None,
    threads: int | None,
    as_json: bool,
    counting: CountingOptions,
    estimation: EstimationOptions,
    method: SmoothingOptions,
    reading: TextOptions,
) -> None:
    """Check the kernels against the pure-Python reference.

    Both train on TRAIN and score TEST. The reference is slow, so give it a few thousand lines.
    """
    crosscheck = Crosscheck(train, test, counting, estimation, method, reading, threads)
    if tolerance is None:
        tolerance = crosscheck.default_tolerance
    differences = crosscheck.differences()
    rows = [
        {"check": route, "largest_difference": difference, "ok": difference <= tolerance}
        for route, difference in differences.items()
    ]
    largest = max(differences.values())
    agrees = largest <= tolerance
    fields = {
        "ok": agrees,
        "tokens": crosscheck.tokens,
        "largest_difference": largest,
        "tolerance": tolerance,
    }
    if as_json:
        printing.report(fields | {"checks": rows}, as_json)
    else:
        printing.report(fields, as_json)
        printing.say()
        printing.print_table(rows)
    if not agrees:
        sys.exit(1)
