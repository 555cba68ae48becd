"""fastngram in plain Python, written straight from the formulas, to check the kernels against.

It shares no logic with the kernels, and imports nothing compiled. It is slow, and does not check its input.
"""

from fastngram.reference.backoff import ArpaModel
from fastngram.reference.confidences import lattice_confidences, link_posteriors, list_confidences
from fastngram.reference.counts import Counts, count
from fastngram.reference.ctc import all_transcripts
from fastngram.reference.editing import edit
from fastngram.reference.lattices import all_paths
from fastngram.reference.mixing import Mixture, fit_weights, merge, posteriors
from fastngram.reference.model import Model
from fastngram.reference.pruning import prune
from fastngram.reference.rescoring import edit_distance, errors_along, hypothesis_total
from fastngram.reference.training import train

__all__ = [
    "ArpaModel",
    "Counts",
    "Mixture",
    "Model",
    "all_paths",
    "all_transcripts",
    "count",
    "edit",
    "edit_distance",
    "errors_along",
    "fit_weights",
    "hypothesis_total",
    "lattice_confidences",
    "link_posteriors",
    "list_confidences",
    "merge",
    "posteriors",
    "prune",
    "train",
]
