"""The options of count, train, crosscheck and compare."""

import click

from fastngram import smoothing
from fastngram.cli import options
from fastngram.cli.options import INPUT, Several, together


def _min_count(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> int | list[int] | None:
    """Return --min-count as `train` takes it: one number, a list of several, or None."""
    counts = options.listed(int)(context, option, values)
    if len(counts) == 1:
        return counts[0]
    return counts or None


order = click.option(
    "--order", type=int, help="The n of the n-grams, 1 to 32.  [default: 3, or that of count files]"
)
vocabulary = together(
    click.option(
        "--vocab", type=INPUT, help="Know only the words of this file, and count others as the unknown word."
    ),
    click.option("--vocab-size", type=int, help="Keep this many of the most frequent words."),
    click.option("--vocab-min-count", type=int, help="Keep only the words that are seen at least so often."),
)
method_options = together(
    click.option("--delta", type=float, help="What plus-delta adds to every count.  [default: 0.0001]"),
    click.option("--discount", type=float, help="One fixed discount, for kneser-ney and absolute."),
    click.option(
        "--cutoff", type=int, help="The highest count that katz and good-turing discount.  [default: 7]"
    ),
    click.option(
        "--alpha",
        type=float,
        help="What stupid-backoff multiplies by for each word that it drops.  [default: 0.4]",
    ),
    click.option(
        "--dev", type=INPUT, help="Text to fit jelinek-mercer on.  [default: deleted interpolation]"
    ),
)
method = together(
    click.option(
        "--smoothing",
        type=click.Choice(smoothing.METHODS),
        metavar="METHOD",
        help=f"How unseen n-grams get their probability: {', '.join(smoothing.METHODS)}.",
        default=smoothing.DEFAULT_METHOD,
        show_default=True,
    ),
    method_options,
    click.option(
        "--min-count",
        cls=Several,
        takes=r"[\d,]+",
        metavar="N[,N...]",
        callback=_min_count,
        help="Drop rarer n-grams: one number for all orders from 2, or one for each order from 1.",
    ),
)
resources = together(
    options.unk,
    options.text("counts"),
    click.option("--memory", metavar="SIZE", help="Work in shards within this budget, such as 400M or 8G."),
    click.option(
        "--temp-dir", metavar="DIR", help="Keep the shards in this folder.  [default: the system's]"
    ),
    options.scheduler,
    options.threads,
)
