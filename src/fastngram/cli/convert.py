import warnings

import click

import fastngram as fg
from fastngram.cli import options, printing
from fastngram.loading.version1 import SLOW_OPENING


@options.command(
    "fastngram convert model.arpa.gz model.fng", "fastngram convert model.fng small.fng --quantize 8"
)
@click.argument("source", metavar="IN", type=options.INPUT)
@click.argument("output", metavar="OUT", type=options.OUTPUT)
@options.saving
@options.unk
@options.encoding
@options.threads
def command(
    source: str,
    output: str,
    model_format: str | None,
    quantize: int | None,
    unk: str | None,
    encoding: str | None,
    threads: int | None,
) -> None:
    """Convert a model between ARPA and binary, or quantise it.

    IN may be a trie of KenLM's too. OUT is ARPA if its name ends in .arpa or .arpa.gz, and else binary.
    """
    warnings.filterwarnings("ignore", SLOW_OPENING)  # that warning's advice is to run this command
    model = fg.load(source, verify=True, encoding=encoding, threads=threads, unk=unk)
    model.save(output, quantize=quantize, model_format=model_format, threads=threads)
    if fields := printing.written(output, as_json=False):
        printing.report(fields, as_json=False)
