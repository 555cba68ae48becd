import warnings

import click

import fastngram as fg
from fastngram.cli import options, printing
from fastngram.files.options import EncodingOptions
from fastngram.loading.version1 import SLOW_OPENING
from fastngram.models.model import id_model_of
from fastngram.models.writers import SavingOptions, save_model
from fastngram.text.options import UnknownWordOptions


@options.command(
    "fastngram convert model.arpa.gz model.fng",
    "fastngram convert model.fng small.fng --quantize 8",
    "fastngram convert model.fng G.fst --words lang/words.txt",
)
@click.argument("source", metavar="IN", type=options.INPUT)
@click.argument("output", metavar="OUT", type=options.OUTPUT)
@options.threads
def command(
    source: str,
    output: str,
    threads: int | None,
    saving: SavingOptions,
    unknown: UnknownWordOptions,
    reading: EncodingOptions,
) -> None:
    """Convert a model to ARPA, binary or G.fst, or quantise it.

    IN may be a trie of KenLM's too. OUT is ARPA if its name ends in .arpa or .arpa.gz, OpenFst's G if in
    .fst, and else binary.
    """
    saving.writer_for(output)  # which refuses a bad output before the work
    warnings.filterwarnings("ignore", SLOW_OPENING)  # that warning's advice is to run this command
    model = fg.load(source, verify=True, encoding=reading.encoding, threads=threads, unk=unknown.unk)
    save_model(id_model_of(model), output, saving, threads)
    if fields := printing.written(output, as_json=False):
        printing.report(fields, as_json=False)
