"""Fast, exact n-gram language models.

The public API is what this module lists, with `fastngram.reference` and `fastngram.compat`.
Every other module is private.
"""

import importlib

__version__ = "0.2.0"

# The public names, by the module that defines them. Each is imported on first use, so that a command pays
# only for what it runs.
_HOMES = {
    "base.errors": ("FastNgramError", "FastNgramWarning", "InputError", "OptionError"),
    "counts.counts": ("Counts",),
    "counts.counts_of_counts": ("GoodTuring",),
    "ctc.decoder": ("CTCDecoder",),
    "ctc.stream": ("CTCStream",),
    "ctc.results": ("Transcript",),
    "lists.words": ("Word",),
    "documents.cuts": ("Selected",),
    "documents.select": ("select",),
    "models.edit": ("edit",),
    "lattices.reading": ("Lattice", "read_lattices", "stream_lattices"),
    "loading.load": ("load",),
    "mixing.mixture": ("Mixture",),
    "mixing.streams": ("read_streams",),
    "models.model": ("Model",),
    "models.pruning": ("prune",),
    "models.results": ("Encoded", "Perplexity", "TokenScores"),
    "scoring.steps": ("Step",),
    "lists.nbest": ("NBest",),
    "parameters.saved": ("Parameters",),
    "lists.reading": ("read_nbest", "stream_nbest"),
    "rescoring.report": ("Report",),
    "rescoring.results": ("Rescored",),
    "rescoring.rescore": ("rescore",),
    "rescoring.tuning": ("Tuned", "tune"),
    "word_errors.calibration": ("Calibration",),
    "word_errors.rate": ("wer",),
    "word_errors.results": ("WordErrors",),
    "text.normalize": ("normalize",),
    "text.vocabulary": ("Vocabulary",),
    "training.train": ("count", "count_to_file", "train", "train_to_file"),
    "em.fitting": ("WeightFit", "fit_weights", "token_posteriors"),
}
_PUBLIC_PACKAGES = ("compat", "reference")
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    if name in _PUBLIC_PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            value = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            globals()[name] = value  # later uses find it there, without this function
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PUBLIC_PACKAGES])
