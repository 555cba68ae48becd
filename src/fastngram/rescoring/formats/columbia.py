"""The Columbia lab's lists: a file for each utterance, with lines of `UH OH ~SIL A=-198.425`."""

from collections.abc import Iterable, Iterator

from fastngram.base.columns import ACOUSTIC
from fastngram.rescoring.formats.common import NUMBER, Options, Parsed, file_per_utterance, mostly, scores
from fastngram.rescoring.nbest import NBest
from fastngram.text.files import Input
from fastngram.text.spans import Spans

_SHAPE = "words and then `A=SCORE`"


def recognises(source: Input) -> bool:
    return source.head.lstrip().startswith(b"# hyp-feats") or mostly(
        source.head, rb"(^|\s)A=" + NUMBER + rb"$"
    )


def read_all(sources: Iterable[Input], options: Options) -> Iterator[NBest]:
    return file_per_utterance(sources, rb"#(?!.*\sA=).*", _parse, options)


def _parse(lines: Spans) -> Parsed:
    text, last, _ = lines.cut(last=True)
    lines.require(last.starts_with(b"A="), f"expected {_SHAPE}")
    return text, {ACOUSTIC: scores(last.trim(2), _SHAPE)}
