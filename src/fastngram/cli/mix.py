import click

from fastngram.cli import mix_apply, mix_estimate, mix_models
from fastngram.cli.help import Group, examples


@click.group(
    cls=Group,
    commands=[mix_estimate.command, mix_apply.command, mix_models.command],
    epilog=examples("fastngram mix models news.fng chat.arpa --dev dev.txt -o mixed.fng"),
)
def command() -> None:
    """Mix models, with weights that are fitted on held-out text."""
