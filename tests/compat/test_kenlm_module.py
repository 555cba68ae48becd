"""fastngram.compat.kenlm against the real module."""

import copy
import dataclasses
import pickle
from collections.abc import Generator

import numpy as np
import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.compat import kenlm as ours

SENTENCES = [
    "add the salt",
    "will it rain on the zzz tomorrow",
    "",
    "add </s> the <unk> </s>",
    b"stir\tthe soup",
    "é\u00a0b",
    b"add the caf\xe9 salt",
    pytest.param(f"add the {'x' * 3000} salt to the pan", id="long"),
]


@pytest.fixture(scope="module")
def arpa(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("compat") / "model.arpa"
    model.save(path)
    return str(path)


def script(kenlm, path, sentence):
    """All that a program can see, as flat numbers."""
    config = kenlm.Config()
    config.load_method, config.show_progress = kenlm.LoadMethod.LAZY, False
    model = pickle.loads(pickle.dumps(kenlm.Model(path, config)))
    seen = [model.order, model.path == path.encode(), model.perplexity(sentence)]
    seen += [word in model for word in ("salt", b"salt", "zzz", "<unk>", "<s>", "</s>", b"\xff", "")]
    for bos in (True, False, None):
        for eos in (True, False, None):
            seen += [
                model.score(sentence, bos, eos),
                *(x for row in model.full_scores(sentence, bos=bos, eos=eos) for x in row),
            ]
        state, following, other = kenlm.State(), kenlm.State(), kenlm.State()
        (model.BeginSentenceWrite if bos else model.NullContextWrite)(state)
        for word in ["add", "the", "zzz", "salt", "", "a b", "x" * 99, "</s>"]:
            full = model.BaseFullScore(state, word, other)
            seen += [model.BaseScore(state, word, following), full.log_prob, full.ngram_length, full.oov]
            seen += [following == other, hash(following) == hash(other)]
            state = copy.copy(following)
    return list(map(float, seen))


@pytest.mark.parametrize("sentence", SENTENCES)
def test_a_script_changes_only_its_import(kenlm, arpa, sentence):
    assert script(ours, arpa, sentence) == pytest.approx(script(kenlm, arpa, sentence), rel=1e-5)


ZERO_BACKOFF = b"""\\data\\
ngram 1=6
ngram 2=2

\\1-grams:
-2\t<unk>\t0
-99\t<s>\t-0.3
-0.7\t</s>\t0
-0.5\tthe\t-99
-0.9\tsalt
-99\tcaf?\t-0.25

\\2-grams:
0\tthe salt
-0.125\tsalt caf?

\\end\\
""".replace(b"?", b"\xe9")


def test_minus_99_is_a_number_and_a_word_may_be_any_bytes():
    with pytest.warns(fg.FastNgramWarning, match="line 11: 2 byte.*encoding=") as caught:
        model = ours.Model(write("model.arpa", ZERO_BACKOFF))
    assert len(caught) == 1
    assert [row[0] for row in model.full_scores("the the")] == pytest.approx([-0.8, -99.5, -99.7])
    assert model.score("the the") == pytest.approx(-200)
    assert list(model.full_scores(b"salt caf\xe9", False, False))[1] == (-0.125, 2, False)
    assert model.score(b"the caf\xe9", False, False) == -198.5
    fg.load("model.arpa").save("again.arpa")
    assert b"caf\xe9" in ours.Model("again.arpa")
    assert fg.load("model.arpa").score("the the") == -np.inf


def test_states_and_results_are_plain_values(arpa, cooking):
    fg.train(cooking, 2, vocab=fg.load(arpa).vocab).save("bigram.fng")
    model, bigram, state, after = ours.Model(arpa), ours.Model("bigram.fng"), ours.State(), ours.State()
    for word in ("add", "the"):
        model.BaseScore(state, word, state)
    expected = model.BaseFullScore(state, "salt", after)
    assert expected.log_prob == pytest.approx(np.log10(fg.load(arpa).prob("salt", "add the")))
    for same in (copy.copy(state), copy.deepcopy(state), pickle.loads(pickle.dumps(state))):
        assert same == state and same <= state and not same < state and hash(same) == hash(state)
        assert model.BaseFullScore(same, "salt", after) == expected
    assert ours.State() < state != "other"
    assert 10 ** bigram.BaseScore(state, "salt", after) == pytest.approx(
        fg.load("bigram.fng").prob("salt", "the")
    )
    assert pickle.loads(pickle.dumps(expected)) == ours.FullScoreReturn(*dataclasses.astuple(expected))
    for wrong in (
        lambda: model.BaseScore(None, "a", after),
        lambda: model.score(3),
        lambda: ours.Model.__new__(ours.Model).score("a"),
    ):
        with pytest.raises(TypeError):
            wrong()


@pytest.mark.parametrize("listed", [0, -99])
def test_a_written_start_marker_costs_what_the_file_lists_unless_it_opens_the_sentence(listed):
    text = ZERO_BACKOFF.replace(b"-99\t<s>", b"%d\t<s>" % listed).replace(b"\xe9", b"e")
    fg.load(write("model.arpa", text)).save("model.fng")
    for model in (ours.Model("model.arpa"), ours.Model("model.fng")):
        rows = model.full_scores("<s> zzz <s> </s> <s> <s>", False, False)
        expected = [0, -2.3, listed, -1, listed, listed - 0.3]
        assert [row[0] for row in rows] == pytest.approx(expected, abs=1e-4)
        state = ours.State()
        assert model.BaseScore(state, "<s>", state) == 0
        model.BaseScore(state, "zzz", state)
        for same in (copy.copy(state), copy.deepcopy(state)):
            assert model.BaseScore(same, "<s>", same) == listed


def test_the_classes_can_be_extended_and_take_odd_arguments(arpa):
    class Halved(ours.Model):
        def score(self, sentence):
            return super().score(sentence) / 2

    model, state = ours.Model(arpa), ours.State()
    assert Halved(arpa).perplexity("add salt") == pytest.approx(model.perplexity("add salt") ** 0.5)
    state.words = 3
    for same in (copy.copy(state), copy.deepcopy(state), pickle.loads(pickle.dumps(state))):
        assert vars(same) == {"words": 3}
    assert None not in model and 3 not in model and "\ud800" not in model
    assert model.score("add \ud800") == model.score(["add", "zzz"]) == model.score("add zzz")
    model.full_scores("add").close()


def test_base_score_takes_its_arguments_as_a_python_method_does(arpa):
    model, state, after = ours.Model(arpa), ours.State(), ours.State()
    expected = model.BaseScore(state, "add", after)
    assert model.BaseScore(state, "add", out_state=after) == expected
    assert model.BaseScore(word="add", out_state=after, in_state=state) == expected
    for wrong in ((), (state, "a"), (state, "a", after, 1), (state, "a", None), (state, 3, after)):
        with pytest.raises(TypeError):
            model.BaseScore(*wrong)
    with pytest.raises(TypeError):
        ours.Model.__new__(ours.Model).BaseScore(state, "a", after)


def test_full_scores_acts_as_a_generator(arpa):
    model = ours.Model(arpa)
    expected, rows = list(model.full_scores("add the salt")), model.full_scores("add the salt")
    assert isinstance(rows, Generator) and [next(rows), rows.send(None)] == expected[:2]
    with pytest.raises(KeyError):
        rows.throw(KeyError("stop"))
    assert list(rows) == []
    rows = model.full_scores(3)
    with pytest.raises(TypeError):
        next(rows)
    assert list(rows) == []


def test_a_state_may_pass_between_models_of_low_and_high_order(cooking):
    """The state of a high order does not fit inside the object."""
    vocab, state = fg.train(cooking).vocab, ours.State()
    for order in (2, 12, 3, 20):
        fg.train(cooking, order, "witten-bell", vocab=vocab).save(f"{order}.fng")
        model, total = ours.Model(f"{order}.fng"), 0
        model.BeginSentenceWrite(state)
        for word in cooking[0].split():
            total += model.BaseScore(copy.copy(state), word, state)
        assert total == pytest.approx(model.score(cooking[0], eos=False))


@given(st.lists(st.text("ab\0é", min_size=1, max_size=20), min_size=2, max_size=30, unique=True))
def test_a_word_of_any_length_is_told_from_all_others(words):
    fg.train([words[::2]], 1, "witten-bell").save("model.fng")
    model = ours.Model("model.fng")
    for word in words:
        for other in (word, word[:-1], word[1:], word + "\0", word[::-1]):
            assert (other in model) == (other.encode() in model) == (other in words[::2])


def test_a_bad_file_is_an_oserror_as_in_kenlm(samples):
    for path in ("absent", samples / "cooking.txt"):
        with pytest.raises(OSError):
            ours.Model(path)


@pytest.mark.parametrize("min_count", [None, [1, 2, 2]])
def test_pyctcdecode_decodes_to_the_same_text(kenlm, cooking, weather, samples, monkeypatch, min_count):
    """It finds its vocabulary in the ARPA file by itself."""
    pyctcdecode = pytest.importorskip("pyctcdecode")
    model = fg.train(cooking + weather, min_count=min_count)
    model.save("model.arpa")
    assert pyctcdecode.language_model.load_unigram_set_from_arpa("model.arpa") == set(model.vocab)
    labels, random = ["", *" 'abcdefghijklmnopqrstuvwxyz"], np.random.default_rng(0)
    utterances = []
    for line in (samples / "references.txt").read_text(encoding="utf-8").splitlines()[::6]:
        frames = [labels.index(label) for letter in line.split(" ", 1)[1] for label in (letter, "")]
        utterances.append(
            1.6 * random.normal(size=(len(frames), len(labels))) + 6 * np.eye(len(labels))[frames]
        )

    def decoded(module, path):
        for user in (pyctcdecode.decoder, pyctcdecode.language_model):
            monkeypatch.setattr(user, "kenlm", module)
        decoder = pyctcdecode.build_ctcdecoder(labels, path)
        return [decoder.decode(logits, beam_width=30) for logits in utterances]

    assert decoded(ours, "model.arpa") == decoded(kenlm, "model.arpa") != decoded(kenlm, None)
