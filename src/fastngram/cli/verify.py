import fastngram as fg
from fastngram.cli import options, printing
from fastngram.files.input import Input
from fastngram.files.signatures import KENLM_MAGIC, MODEL_MAGIC
from fastngram.text.options import UnknownWordOptions


@options.command("fastngram verify model.fng")
@options.model
@options.threads
@options.as_json
def command(model: str, threads: int | None, as_json: bool, unknown: UnknownWordOptions) -> None:
    """Check that a model's file is whole.

    Our binary files have checksums. ARPA and KenLM's files are only checked for being readable.
    """
    with Input(model) as source:
        checked = _what_is_checked(source)
        fg.load(source, verify=True, threads=threads, unk=unknown.unk)
    printing.report({"ok": True, "checked": checked}, as_json)


def _what_is_checked(source: Input) -> str:
    if source.bytes.head.startswith(MODEL_MAGIC):
        return "checksums"
    if source.bytes.head.startswith(KENLM_MAGIC):
        return "the sizes of its parts, and its words (KenLM's files have no checksums)"
    return "every line (ARPA has no checksums)"
