# scripts/write_signatures.py wrote this file from the declarations of the options. Do not edit it.

from collections.abc import Iterable
from collections.abc import Iterator
from collections.abc import Mapping
from collections.abc import Sequence
from fastngram import Parameters
from fastngram.base.arrays import F64
from fastngram.counts.counts import Counts
from fastngram.ctc.decoder import CTCDecoder
from fastngram.ctc.labels import LabelSource
from fastngram.documents.cuts import Selected
from fastngram.em.fitting import WeightFit
from fastngram.files.input import File
from fastngram.files.input import Files
from fastngram.files.input import PathName
from fastngram.lattices.reading import Lattice
from fastngram.lists.nbest import NBest
from fastngram.mixing.mixture import Mixture
from fastngram.models.edit import NewWords
from fastngram.models.edit import Words
from fastngram.models.model import Model
from fastngram.models.results import Encoded
from fastngram.models.results import Perplexity
from fastngram.models.results import TokenScores
from fastngram.rescoring.results import Rescored
from fastngram.rescoring.sources import ListsOrLattices
from fastngram.rescoring.total import AnyModel
from fastngram.rescoring.tuning import Tuned
from fastngram.text.documents import DocumentSource
from fastngram.text.options import DocumentFunction
from fastngram.text.pieces import Tokenizer
from fastngram.text.sources import Sentence
from fastngram.text.sources import Source
from fastngram.word_errors.results import WordErrors
from fastngram.word_errors.spelling_filter import FilterSource
from fastngram.word_errors.transcripts import TranscriptSource
from numpy.typing import ArrayLike
from typing import Any

def CTCDecoder_init(
    self: CTCDecoder,
    labels: LabelSource,
    model: Model | File | None = None,
    lm_weight: float = 0.5,
    word_penalty: float = 0.0,
    beam: int | None = 32,
    *,
    normalize: str | None = None,
    language: str | None = None,
    case: str | None = None,
    floor: float = 1e-10,
    units: str | None = None,
    params: Parameters | File | None = None,
    tokenizer: Tokenizer | None = None,
    beam_threshold: float = 7.0,
    label_threshold: float = 5.0,
    blank: str | int | None = None,
    hotwords: Iterable[str] | Mapping[str, float | None] | File | None = None,
    hotword_weight: float = 4.0,
    closed_vocabulary: bool = False,
    confidences: bool = False,
    posterior_scale: float | None = None,
    frame_shift: float | None = 0.02,
) -> None:
    """A CTC beam search for the transcript with the best total. It is read-only, so threads may share it."""

def Mixture_token_probs(
    self: Mixture,
    source: Source,
    threads: int | None = None,
    *,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> F64:
    """Return each model's probability of each token of a text, for `fastngram.fit_weights`."""

def Model_score_batch(
    self: Model,
    sentences: Source | Encoded,
    threads: int | None = None,
    *,
    bos: bool = True,
    eos: bool = True,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> F64:
    """Score many sentences. This is the fast way to score."""

def Model_token_scores(
    self: Model,
    sentences: Source | Encoded,
    threads: int | None = None,
    *,
    bos: bool = True,
    eos: bool = True,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> TokenScores:
    """Score every token of many sentences."""

def Model_encode(
    self: Model,
    sentences: Source,
    threads: int | None = None,
    *,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> Encoded:
    """Tokenise once, so that score_batch() or token_scores() can start from word ids."""

def Model_perplexity(
    self: Model,
    source: Source | Encoded,
    threads: int | None = None,
    *,
    word_probs: PathName | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> Perplexity:
    """Measure the perplexity of a text. Blank lines are skipped."""

def Model_perplexities(
    self: Model,
    documents: DocumentSource,
    threads: int | None = None,
    *,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | DocumentFunction | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
) -> F64:
    """Measure the perplexity of each of many documents, over its lines."""

def Model_generate(
    self: Model,
    seed: int | None = None,
    *,
    context: Sentence = (),
    temperature: float = 1.0,
    top_k: int | None = None,
    max_words: int = 100,
) -> str:
    """Sample a sentence, without the unknown word."""

def Model_save(
    self: Model,
    path: PathName,
    *,
    threads: int | None = None,
    quantize: int | None = None,
    model_format: str | None = None,
    words: File | None = None,
    backoff_symbol: str = '#0',
) -> None:
    """Write the model to a file."""

def count(
    source: Source | Counts,
    order: int | None = None,
    vocab: File | Iterable[str] | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    unk: str | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> Counts:
    """Count the n-grams of text, or add up count files."""

def count_to_file(
    source: Source | Counts,
    output: PathName,
    order: int | None = None,
    vocab: File | Iterable[str] | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    format: str = 'srilm',
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    unk: str | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> dict[str, Any]:
    """Do count(...).save(output), but stream the counts to the file when the work is done in shards."""

def edit(
    model: Model,
    *,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    add: NewWords | None = None,
    remove: Words | None = None,
    keep: Words | None = None,
) -> Model:
    """Return a back-off model with words added or removed. Every history still sums to 1."""

def fit_weights(
    probs: ArrayLike,
    *,
    init: str | Sequence[float] | F64 = 'uniform',
    eval_probs: ArrayLike | None = None,
    threads: int | None = None,
    method: str = 'newton',
    seed: int | None = 0,
    tolerance: float = 1e-06,
    max_iterations: int = 10000,
    min_prob: float = 0.0,
) -> WeightFit:
    """Find the interpolation weights that give some tokens the lowest perplexity."""

def load(
    path: File,
    *,
    verify: bool = False,
    threads: int | None = None,
    in_memory: bool = False,
    unk: str | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
) -> Model:
    """Open a model: a binary file of fastngram or KenLM, or an ARPA file. The content decides, not the name."""

def normalize(
    source: Source,
    steps: str | Sequence[str] = 'spoken',
    *,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
) -> list[str]:
    """Return the sentences that a model would see, if it were trained with these steps."""

def read_lattices(
    path: Files,
    *,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    words: File | None = None,
) -> list[Lattice]:
    """Read Kaldi's or HTK's lattices into memory."""

def read_nbest(
    path: Files,
    format: str | None = None,
    *,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    words: File | None = None,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    beam_size: int | None = None,
) -> NBest:
    """Read N-best lists into memory."""

def read_streams(
    files: Sequence[File],
    *,
    log_base: float | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
) -> F64:
    """Read probability streams: files that each hold one model's probability of every token of a text."""

def rescore(
    nbest: ListsOrLattices,
    model: AnyModel | Sequence[AnyModel],
    lm_weight: float | Sequence[float] | None = None,
    word_penalty: float | None = None,
    *,
    replace: Model | None = None,
    paths: int = 1,
    output: PathName | None = None,
    threads: int | None = None,
    client: Any = None,
    normalize: str | None = None,
    language: str | None = None,
    weights: Mapping[str, float] | None = None,
    transparent: Mapping[str, float] | None = None,
    case: str | None = None,
    floor: float | None = None,
    units: str | None = None,
    params: Parameters | File | None = None,
    tokenizer: Tokenizer | None = None,
    confidences: bool = False,
    posterior_scale: float | None = None,
    frame_shift: float | None = None,
    output_format: str | None = None,
    refs: TranscriptSource | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    ref_format: str | None = None,
    allow_missing: bool = False,
    seed: int = 0,
    filter: FilterSource | None = None,
    ignore_case: bool | None = None,
    ignore_punctuation: bool | None = None,
    cer: bool | None = None,
) -> Rescored:
    """Choose each utterance's best hypothesis and, given references, report the word errors."""

def select(
    model: Model,
    documents: Files,
    output: PathName | None = None,
    *,
    against: Model | None = None,
    threads: int | None = None,
    client: Any = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | DocumentFunction | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    case: str | None = None,
    below: float | None = None,
    best: float | None = None,
    output_field: str | None = None,
) -> Selected:
    """Write records in order, as they were, with their perplexity added; or only records with a low one."""

def stream_lattices(
    path: Files,
    *,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    words: File | None = None,
) -> Iterator[Lattice]:
    """Read lattices one at a time, so that memory does not grow with their number."""

def stream_nbest(
    path: Files,
    format: str | None = None,
    *,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    words: File | None = None,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    beam_size: int | None = None,
) -> Iterator[NBest]:
    """Read N-best lists a batch at a time, so that memory does not grow with their number."""

def train(
    source: Source | Counts,
    order: int | None = None,
    smoothing: str = 'kneser-ney',
    vocab: File | Iterable[str] | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    min_count: int | Sequence[int] | None = None,
    delta: float = 0.0001,
    discount: float | None = None,
    cutoff: int = 7,
    alpha: float = 0.4,
    dev: Source | None = None,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    unk: str | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> Model:
    """Train a model."""

def train_to_file(
    source: Source | Counts,
    output: PathName,
    order: int | None = None,
    smoothing: str = 'kneser-ney',
    vocab: File | Iterable[str] | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    min_count: int | Sequence[int] | None = None,
    delta: float = 0.0001,
    discount: float | None = None,
    cutoff: int = 7,
    alpha: float = 0.4,
    dev: Source | None = None,
    quantize: int | None = None,
    model_format: str | None = None,
    words: File | None = None,
    backoff_symbol: str = '#0',
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    unk: str | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    normalize: str | None = None,
    language: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> dict[str, Any]:
    """Do train(...).save(output), but faster for ARPA, and streamed when the work is done in shards."""

def tune(
    nbest: ListsOrLattices | Any,
    model: AnyModel | Sequence[AnyModel],
    refs: TranscriptSource | None = None,
    *,
    replace: Model | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    ref_format: str | None = None,
    allow_missing: bool = False,
    seed: int = 0,
    fit: str | Sequence[str] | None = None,
    labels: LabelSource | None = None,
    normalize: str | None = None,
    language: str | None = None,
    weights: Mapping[str, float] | None = None,
    transparent: Mapping[str, float] | None = None,
    case: str | None = None,
    floor: float | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    filter: FilterSource | None = None,
    ignore_case: bool | None = None,
    ignore_punctuation: bool | None = None,
    cer: bool | None = None,
    beam: int | None = 32,
    beam_threshold: float = 7.0,
    label_threshold: float = 5.0,
    blank: str | int | None = None,
    hotwords: Iterable[str] | Mapping[str, float | None] | File | None = None,
    hotword_weight: float = 4.0,
    closed_vocabulary: bool = False,
) -> Tuned:
    """Find the `lm_weight` and `word_penalty` with the fewest word errors, for rescore() or `CTCDecoder`."""

def wer(
    refs: TranscriptSource,
    hyps: TranscriptSource,
    filter: FilterSource | None = None,
    *,
    normalize: str | None = None,
    language: str | None = None,
    ignore_case: bool = False,
    ignore_punctuation: bool = False,
    cer: bool = False,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    skip_bad: bool = False,
    ref_format: str | None = None,
    allow_missing: bool = False,
    hyp_format: str | None = None,
    alignments: bool = False,
) -> WordErrors:
    """Measure the word error rate of hypotheses against references."""
