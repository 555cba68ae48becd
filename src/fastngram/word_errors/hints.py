"""Signs that many word errors are only differences of case, punctuation or spacing, and the hint to give."""

from __future__ import annotations

import unicodedata
from dataclasses import astuple, dataclass, replace

import numpy as np

from fastngram.base.flags import flag, flag_or_keyword
from fastngram.normalisation.punctuation import UNUSUAL_SPACE
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table
from fastngram.text.warning_signs import lacks_spaces
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.normalisation import Normalisation

_UTTERANCES_TO_DETECT_SCRIPT = 100
# Only the start of each utterance is aligned. On a long utterance the hint would cost more than the WER.
_BYTES_TO_ALIGN = 20_000


@dataclass(frozen=True)
class Signs:
    """How many errors of some utterances each option would remove. Batches are combined with `+`."""

    errors: int = 0
    saved_by_case: int = 0
    saved_by_punctuation: int = 0
    saved_by_both: int = 0
    # The remaining fields count the batches in which the sign was found.
    decomposed_letters: int = 0
    unusual_spaces: int = 0
    unspaced: int = 0

    @staticmethod
    def of(refs: Spans, hyps: Spans, normalisation: Normalisation) -> Signs:
        """Return the signs in references and hypotheses that pair up row by row."""
        if not normalisation.cer and (_is_unspaced(refs) or _is_unspaced(hyps)):
            return Signs(unspaced=1)
        refs = _truncated(refs)
        hyps = _truncated(hyps)
        errors = _total_errors(refs, hyps, normalisation)

        def errors_saved_by(looser: Normalisation) -> int:
            return errors - _total_errors(refs, hyps, looser)

        ignoring_both = replace(normalisation, ignore_case=True, ignore_punctuation=True)
        saved_by_both = errors_saved_by(ignoring_both) if errors else 0
        if saved_by_both <= 0:
            return Signs(errors)
        text = (refs.to_lines() + hyps.to_lines()).decode(errors="replace")
        return Signs(
            errors,
            saved_by_case=errors_saved_by(replace(normalisation, ignore_case=True)),
            saved_by_punctuation=errors_saved_by(replace(normalisation, ignore_punctuation=True)),
            saved_by_both=saved_by_both,
            decomposed_letters=not unicodedata.is_normalized("NFC", text),
            unusual_spaces=any(not space.isascii() for space in set(UNUSUAL_SPACE.findall(text))),
        )

    def __add__(self, other: Signs) -> Signs:
        return Signs(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    def hint(self) -> str | None:
        """Return a message that names options which would remove at least a third of the errors, or None."""
        if self.unspaced:
            return (
                "the transcripts are written without spaces, so whole phrases count as words; "
                f"give {flag('--cer', True)}"
            )
        if not self.errors or 3 * self.saved_by_both < self.errors:
            return None
        case = "case or of composed and decomposed letters" if self.decomposed_letters else "case"
        punctuation = (
            "punctuation or of spaces, such as the no-break space," if self.unusual_spaces else "punctuation"
        )
        ignore_case = flag("--ignore-case", True)
        ignore_punctuation = flag("--ignore-punctuation", True)
        if self.saved_by_case >= self.saved_by_both:
            cause, flags = case, ignore_case
        elif self.saved_by_punctuation >= self.saved_by_both:
            cause, flags = punctuation, ignore_punctuation
        else:
            cause = f"{case} and {punctuation}"
            flags = ignore_case + flag_or_keyword(" ", ", ") + ignore_punctuation
        return (
            f"{self.saved_by_both / self.errors:.0%} of the errors are differences of {cause} alone; "
            f"if those should not count, give {flags}"
        )


def _truncated(texts: Spans) -> Spans:
    return texts.between(texts.starts, np.minimum(texts.ends, texts.starts + _BYTES_TO_ALIGN))


def _total_errors(refs: Spans, hyps: Spans, normalisation: Normalisation) -> int:
    table = open_table()
    encoded_hyps = Sentences.encode(table, normalisation.tokens(hyps), grow=True)
    counter = ErrorCounter(table, refs, normalisation)
    ref_rows = np.arange(len(hyps), dtype=np.int64)
    return int(counter.errors(encoded_hyps, ref_rows).sum())


def _is_unspaced(texts: Spans) -> bool:
    return lacks_spaces(texts[:_UTTERANCES_TO_DETECT_SCRIPT].to_list())
