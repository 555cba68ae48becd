"""Loading a model and scoring with it import only what they need."""

import subprocess
import sys

import pytest

import fastngram as fg
from fastngram.models.description import METHODS_WITHOUT_PROBABILITIES
from fastngram.smoothing import METHODS, method_named


def modules_after_scoring(path):
    """Return the modules of ours that a new process has imported once it has scored with this model."""
    script = """if True:
        import sys
        import fastngram as fg
        model = fg.load(sys.argv[1])
        model.score("add the salt")
        model.perplexity(["add the salt"])
        model.advance(model.begin(), "add")
        print(*sys.modules)
    """
    modules = subprocess.check_output([sys.executable, "-c", script, path], text=True, encoding="utf-8")
    return [name.removeprefix("fastngram.") for name in modules.split() if name.startswith("fastngram.")]


def test_a_backoff_model_imports_no_training_and_no_other_reader(model_file):
    needless = (
        *("counts", "smoothing", "training", "mixing", "em"),
        *("storage.arpa_reader", "storage.kenlm", "loading.from_", "loading.version1"),
        *("models.coding", "models.counted", "models.pruning", "models.successors"),
    )
    assert [name for name in modules_after_scoring(model_file) if name.startswith(needless)] == []


@pytest.mark.parametrize("path", ["mixture.fng", "model.arpa"])
def test_a_mixture_or_an_arpa_file_imports_no_smoothing(model, path):
    (fg.Mixture([model, model]) if path == "mixture.fng" else model).save(path)
    assert [name for name in modules_after_scoring(path) if name.startswith("smoothing")] == []


def test_loading_agrees_with_the_methods_on_which_give_probabilities():
    without = tuple(name for name in METHODS if not method_named(name).GIVES_PROBABILITIES)
    assert without == METHODS_WITHOUT_PROBABILITIES
