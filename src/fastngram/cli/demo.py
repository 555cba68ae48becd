import contextlib
import shutil
import tempfile
from pathlib import Path

import click

from fastngram import sample
from fastngram.base.errors import InputError
from fastngram.cli import options, printing

_FILES = ("cooking.txt", "weather.txt", "references.txt", "nbest.jsonl", "emissions.npz", "vocab.json")
_STEPS = {
    "Train a trigram model on text from two domains": "train cooking.txt weather.txt --order 3 -o model.fng",
    "Ask it for the next word": "predict model.fng will it -k 3",
    "Rescore a recogniser's 20-best lists, and compare the WER before and after": (
        "rescore model.fng nbest.jsonl --lm-weight 4 --ref references.txt -o best.txt"
    ),
    "Score the new 1-best on its own": "wer references.txt best.txt",
    "Decode the CTC emissions of another recogniser, which hears the same sentences through noise": (
        "decode model.fng emissions.npz --labels vocab.json --ref references.txt --ignore-case"
    ),
}


@options.command("fastngram demo --keep demo-files")
@click.option("--keep", metavar="DIR", help="Work in this new folder, and leave the files there.")
@click.pass_context
def command(context: click.Context, keep: str | None) -> None:
    """Train, rescore and decode on a small sample, step by step."""
    printing.say(
        "The text is model-written and the speech synthetic. "
        "PocketSphinx made the lists,\nand wav2vec2 the emissions."
    )
    if keep:
        if Path(keep).exists():
            raise InputError(f"{keep} exists already; name a new folder")
        Path(keep).mkdir(parents=True)
        _run_steps(context, keep)
        printing.say(f"\nThe files are in {keep}.")
    else:
        with tempfile.TemporaryDirectory() as folder:
            _run_steps(context, folder)
        printing.say("\nTo look at the files, run `fastngram demo --keep DIR`.")


def _run_steps(context: click.Context, folder: str) -> None:
    """Copy the sample to the folder, and run each step there."""
    for name in _FILES:
        shutil.copyfile(Path(sample.__file__).with_name(name), Path(folder, name))
    with contextlib.chdir(folder):
        for title, command_line in _STEPS.items():
            printing.say(f"\n# {title}\n$ fastngram {command_line}")
            _run(context, command_line)


def _run(context: click.Context, command_line: str) -> None:
    """Run another command of the group that the demo was started from."""
    group = context.find_root().command
    assert isinstance(group, click.Group)
    name, *arguments = command_line.split()
    step = group.get_command(context, name)
    assert step is not None
    step.invoke(step.make_context(name, arguments, parent=context))
