import click

import fastngram as fg
from fastngram.cli import options


@options.command("fastngram convert model.arpa.gz model.fng")
@click.argument("source", metavar="IN", type=options.INPUT)
@click.argument("output", metavar="OUT", type=options.OUTPUT)
@options.encoding
@options.threads
def command(source: str, output: str, encoding: str | None, threads: int | None) -> None:
    """Convert a model between ARPA (a name that ends in .arpa or .arpa.gz) and the binary format."""
    fg.load(source, verify=True, encoding=encoding, threads=threads).save(output, threads=threads)
