"""The options of the smoothing methods."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from fastngram.base.errors import real_number, whole_number
from fastngram.base.options import Form, Options, Section, option

if TYPE_CHECKING:
    from fastngram.text.sentences import Sentences
    from fastngram.text.sources import Source

_a_share = partial(real_number, least=0, most=1, above=True)


@dataclass(frozen=True, kw_only=True)
class SmoothingOptions(Options):
    """The options of all methods. A method reads only the options that its OPTIONS name."""

    _SECTION = Section.SMOOTHING

    delta: float = option(
        1e-4, "What plus-delta adds to every count.", check=partial(real_number, least=0, most=1e12)
    )
    discount: float | None = option(
        None,
        "One fixed discount, for kneser-ney and absolute.",
        form=Form.NUMBER,
        check=_a_share,
        default_in_words="estimated from the counts",
    )
    cutoff: int = option(
        7,
        "The highest count that katz and good-turing discount.",
        check=partial(whole_number, least=2, most=1000),
    )
    alpha: float = option(
        0.4, "What stupid-backoff multiplies by for each word that it drops.", check=_a_share
    )
    dev: Source | None = option(
        None, "Text to fit jelinek-mercer on.", form=Form.FILE, default_in_words="deleted interpolation"
    )
    dev_ids: Sentences | None = None  # the ids of `dev`, which are known only once the vocabulary is
