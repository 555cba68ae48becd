import sys
from typing import Any

import click

from fastngram.cli import options, printing, training_options
from fastngram.crosschecking import Crosscheck


@options.command("fastngram crosscheck train.txt test.txt --order 3 --smoothing witten-bell")
@click.argument("train", type=options.INPUT)
@click.argument("test", type=options.INPUT)
@training_options.order
@training_options.method
@training_options.vocabulary
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    help="The largest relative difference to accept.  "
    "[default: 1e-9; 1e-5 for the methods that are stored as 32-bit logarithms]",
)
@options.text()
@options.threads
@options.as_json
def command(train: str, test: str, tolerance: float | None, as_json: bool, **given: Any) -> None:
    """Check the kernels against the pure-Python reference.

    Both train on TRAIN and score TEST. The reference is slow, so give it a few thousand lines.
    """
    reading = options.take_text_options(given)
    crosscheck = Crosscheck.from_files(train, test, reading, **given)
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
