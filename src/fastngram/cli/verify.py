import fastngram as fg
from fastngram.cli import options, printing
from fastngram.text.files import MODEL_MAGIC, Input


@options.command("fastngram verify model.fng")
@options.model
@options.threads
@options.as_json
def command(model: str, threads: int | None, as_json: bool) -> None:
    """Check a binary model's checksums, or that every line of an ARPA model can be read."""
    with Input(model) as source:
        checked = (
            "checksums" if source.bytes.head.startswith(MODEL_MAGIC) else "every line (ARPA has no checksums)"
        )
        fg.load(source, verify=True, threads=threads)
    printing.report({"ok": True, "checked": checked}, as_json)
