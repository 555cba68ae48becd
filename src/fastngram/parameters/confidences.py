"""The options of word times and confidences."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from fastngram.base.errors import real_number
from fastngram.base.options import Form, Options, Section, option

_a_positive_number = partial(real_number, least=0, above=True)


@dataclass(frozen=True, kw_only=True)
class ConfidenceOptions(Options):
    """How to give the 1-best word by word."""

    _SECTION = Section.CONFIDENCES

    confidences: bool = option(
        False,
        "Give each word its times and its posterior probability.",
        details="For emissions, that takes a second search.",
    )
    posterior_scale: float | None = option(
        None,
        "What totals are multiplied by to give posteriors.",
        details="The weight of the lists' own `lm` column counts among the LM weights.",
        form=Form.NUMBER,
        check=_a_positive_number,
        default_in_words="1 / the LM weights, at most 1",
    )
    frame_shift: float | None = option(
        None,
        "The seconds from one frame to the next.",
        form=Form.NUMBER,
        check=_a_positive_number,
        default_in_words="0.01 for Kaldi, 0.02 for emissions",
    )

    def scale_for(self, lm_weight: float) -> float:
        """Return the posterior scale. The default leaves a heavier LM term with the weight 1."""
        return self.posterior_scale or 1 / max(lm_weight, 1)
