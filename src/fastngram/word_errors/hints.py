"""Signs that a word error rate is not the one that was meant."""

from __future__ import annotations

import unicodedata
from dataclasses import astuple, dataclass, replace

import numpy as np

from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table
from fastngram.text.warning_signs import lacks_spaces
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.normalisation import UNUSUAL_SPACE, Normalisation

_UTTERANCES_TO_TELL_SCRIPT = 100
_BYTES_TO_ALIGN = 20_000  # of each utterance; aligning all of a long one again would cost more than the WER


@dataclass(frozen=True)
class Signs:
    """How many errors each option would take away from some utterances. These records add."""

    errors: int = 0
    of_case: int = 0
    of_punctuation: int = 0
    of_both: int = 0
    # Each of the others counts the batches that show something.
    decomposed_letters: int = 0
    unusual_spaces: int = 0
    unspaced: int = 0

    @staticmethod
    def of(refs: Spans, hyps: Spans, normalisation: Normalisation) -> Signs:
        """Return the signs in two sides that pair up row by row."""
        if not normalisation.cer and (_is_unspaced(refs) or _is_unspaced(hyps)):
            return Signs(unspaced=1)
        refs = _starts_of(refs)
        hyps = _starts_of(hyps)
        errors = _total_errors(refs, hyps, normalisation)

        def saved_by(folding: Normalisation) -> int:
            return errors - _total_errors(refs, hyps, folding)

        of_both = saved_by(replace(normalisation, ignore_case=True, ignore_punctuation=True)) if errors else 0
        if of_both <= 0:
            return Signs(errors)
        text = (refs.to_lines() + hyps.to_lines()).decode(errors="replace")
        return Signs(
            errors,
            of_case=saved_by(replace(normalisation, ignore_case=True)),
            of_punctuation=saved_by(replace(normalisation, ignore_punctuation=True)),
            of_both=of_both,
            decomposed_letters=not unicodedata.is_normalized("NFC", text),
            unusual_spaces=any(not space.isascii() for space in set(UNUSUAL_SPACE.findall(text))),
        )

    def __add__(self, other: Signs) -> Signs:
        return Signs(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    def hint(self) -> str | None:
        """Return a hint at options that would take a third of the errors away, or None."""
        if self.unspaced:
            return "the transcripts are written without spaces, so whole phrases count as words; give --cer"
        if not self.errors or 3 * self.of_both < self.errors:
            return None
        case = "case or of composed and decomposed letters" if self.decomposed_letters else "case"
        punctuation = (
            "punctuation or of spaces, such as the no-break space," if self.unusual_spaces else "punctuation"
        )
        if self.of_case >= self.of_both:
            cause, flags = case, "--ignore-case"
        elif self.of_punctuation >= self.of_both:
            cause, flags = punctuation, "--ignore-punctuation"
        else:
            cause, flags = f"{case} and {punctuation}", "--ignore-case --ignore-punctuation"
        return (
            f"{self.of_both / self.errors:.0%} of the errors are differences of {cause} alone; "
            f"if those should not count, give {flags}"
        )


def _starts_of(texts: Spans) -> Spans:
    return texts.between(texts.starts, np.minimum(texts.ends, texts.starts + _BYTES_TO_ALIGN))


def _total_errors(refs: Spans, hyps: Spans, normalisation: Normalisation) -> int:
    table = open_table()
    encoded_hyps = Sentences.encode(table, normalisation.tokens(hyps), grow=True)
    counter = ErrorCounter(table, refs, normalisation)
    ref_rows = np.arange(len(hyps), dtype=np.int64)
    return int(counter.errors(encoded_hyps, ref_rows).sum())


def _is_unspaced(texts: Spans) -> bool:
    return lacks_spaces(texts[:_UTTERANCES_TO_TELL_SCRIPT].to_list())
