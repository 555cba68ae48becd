"""Opening a model file of any kind."""

from __future__ import annotations

from fastngram import signatures
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.limits import NONE
from fastngram.files.input import File, Input, open_input
from fastngram.files.options import EncodingOptions
from fastngram.files.signatures import KENLM_MAGIC, MODEL_MAGIC
from fastngram.loading import kinds
from fastngram.models.description import ModelKind
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model
from fastngram.storage.backoff_arrays import MISSING_WORD_LOG_PROB
from fastngram.text.options import UnknownWordOptions
from fastngram.text.symbols import BOS, EOS
from fastngram.text.unknown_words import other_unknown_in


@public(signatures.load)
def load(
    path: File,
    *,
    verify: bool = False,
    threads: int | None = None,
    in_memory: bool = False,
    unknown: UnknownWordOptions,
    reading: EncodingOptions,
) -> Model:
    """Open a model: a binary file of fastngram or KenLM, or an ARPA file. The content decides, not the name.

    Our binary files and KenLM's probing files are memory-mapped, so they open at once and processes share
    them.

    Args:
        path (path or open file): The model's file, compressed or not.
        verify (bool, default False): Whether to check all checksums of one of our binary files, which reads
            the whole file.
        threads (int, optional): The number of threads that convert an ARPA file or a KenLM trie; by default
            the usable cores.
        unk (str, optional): How an ARPA file spells the unknown word, if not as `<unk>` or `<UNK>`.
        in_memory (bool, default False): Whether to read a binary file into memory instead of mapping it. On
            Linux the model then gets huge pages, with which scoring is faster.

    Returns:
        Model: The model. It is a `Mixture` if the file holds a mixture.

    Raises:
        InputError: If the file is not a model, or is damaged.

    Examples:
        >>> fg.train(["add the salt", "add the oil"], order=2).save("cooking.arpa")
        >>> fg.load("cooking.arpa").order
        2
    """
    unk = unknown.unk
    if unk in (BOS, EOS):
        raise OptionError(f"{unk} marks a sentence's edge, and cannot be the unknown word")
    with open_input(path, reading.encoding) as source:
        model = _read_any_format(source, verify, threads, unk, bool(in_memory))
        source.read_as(source.model_kind() or "an ARPA model")
        _check_special_words(source, model, unk)
    if model.KIND is ModelKind.MIXTURE:
        from fastngram.mixing.mixture import as_model

        return as_model(model)
    return Model(model)


def _read_any_format(
    source: Input, verify: bool, threads: int | None, unk: str | None, in_memory: bool
) -> IdModel:
    """Return the model in an open file.

    Another toolkit's reader is imported only if needed, to start sooner.
    """
    if not source.bytes.head:
        raise source.error("the file is empty; expected a model")
    if _has_magic(source, MODEL_MAGIC):
        return kinds.read_binary(source, verify, in_memory)
    if _has_magic(source, KENLM_MAGIC):
        from fastngram.loading.from_kenlm import read_kenlm

        return read_kenlm(source, threads, in_memory)
    from fastngram.loading.from_arpa import read_arpa

    return read_arpa(source, threads, unk)


def _check_special_words(source: Input, model: IdModel, unk: str | None) -> None:
    """Warn if the model lacks `<s>`, or may spell its unknown word differently. Refuse an unusable `unk`."""
    vocab = model.vocab
    if model.order > 1 and not model.description.has_bos:
        source.warn("the model has no <s>, so a sentence's first word is scored without context")
    if unk is not None and vocab.id(unk) not in (NONE, vocab.unk):
        raise source.error(
            f"this binary model has {unk} as an ordinary word, and cannot change that; "
            f"give {flag('--unk')} with its ARPA file"
        )
    if model.description.has_unknown:
        return
    if other := other_unknown_in(vocab):
        source.warn(
            f"the model has no {vocab.unknown}, so unknown words score {MISSING_WORD_LOG_PROB:g}; "
            f"if its {other} stands for them, give the ARPA file with {flag('--unk', other)}"
        )
    elif unk is not None:
        source.warn(f"the model lists no {unk}, so it has no unknown word; check {flag('--unk')}")


def _has_magic(source: Input, magic: bytes) -> bool:
    """Say whether the file starts with these bytes, or is cut short in the middle of them."""
    return magic.startswith(source.bytes.head[: len(magic)])
