import fastngram as fg
from fastngram.cli import options, printing
from fastngram.models.edit import EditOptions, edited
from fastngram.models.model import id_model_of
from fastngram.models.writers import SavingOptions, save_model
from fastngram.text.options import UnknownWordOptions


@options.command(
    "fastngram edit model.fng --add names.txt -o with-names.fng",
    "fastngram edit model.arpa --keep lexicon.txt -o small.arpa",
)
@options.model
@options.model_output
@options.threads
@options.as_json
def command(
    model: str,
    output: str,
    threads: int | None,
    as_json: bool,
    changes: EditOptions,
    saving: SavingOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Add words to a model, or remove some.

    The result is a back-off model in which every history still sums to 1.
    """
    saving.writer_for(output)  # which refuses a bad output before the work
    original = fg.load(model, verify=True, threads=threads, unk=unknown.unk)
    result = edited(id_model_of(original), changes, threads)
    save_model(result, output, saving, threads)
    info = result.info()
    fields = info["edited"] | {"vocab_size": info["vocab_size"], "ngrams": info["ngrams"]}
    printing.report(printing.written(output, as_json) | fields, as_json, aside=output == "-")
