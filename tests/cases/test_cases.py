"""Ordinary files of other tools: each gets the right result, or a message that leads to it."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import assert_warns, quietly, warnings_of, write

import fastngram as fg

M = "models/otters.arpa"
pytestmark = pytest.mark.filterwarnings("ignore:.*discounts")


@pytest.fixture(autouse=True)
def cases(in_scratch_folder):
    shutil.copytree(Path(__file__).parent, ".", dirs_exist_ok=True)


def words_of(path):
    return set(fg.load(path).vocab) - {"<s>", "</s>", "<unk>"}


def ngrams_of(source, **options):
    return dict(fg.train(source, 2, "witten-bell", **options).ngrams())


# Text


def test_a_manifest_and_a_table_give_their_text(run):
    assert float(quietly(run, "score", M, "text/manifest.jsonl").split()[0]) == pytest.approx(-0.76)
    quietly(run, "train", "text/table.csv", "-o", "m.fng")
    assert "add" in words_of("m.fng") and all(map(str.isalpha, words_of("m.fng")))
    assert "audio_filepath" in run.fails("score", M, "text/manifest.jsonl", "--column", "words")


def test_ids_are_warned_of(run):
    assert_warns(
        run("train", "text/with-ids.txt", "-o", "m.fng"), "with-ids.txt, line 1.*--input-format kaldi"
    )
    quietly(run, "train", "text/with-ids.txt", "--input-format", "kaldi", "-o", "m.fng")
    assert ngrams_of("text/with-ids.txt", input_format="kaldi") == ngrams_of("text/table.csv")


def test_chinese_is_modelled_by_characters(run):
    assert_warns(run("train", "text/chinese.txt", "-o", "m.fng"), "--units chars")
    quietly(run, "train", "text/chinese.txt", "--units", "chars", "-o", "m.fng")
    model, line = fg.load("m.fng"), Path("text/chinese.txt").read_text("utf-8").split()[0]
    assert model.score(line) == model.score(list(line)) > model.score(line[::-1])
    assert json.loads(quietly(run, "perplexity", "m.fng", "text/chinese.txt", "--json"))["oov"] == 0
    assert model.predict(line[:2])[0][0] in model.vocab and " " not in model.generate(1)
    lists = fg.NBest([[line[::-1], line]], [[0, 0]])
    assert fg.rescore(lists, model).best == {"1": line}
    model.save("m.arpa")
    assert fg.rescore(lists, fg.load("m.arpa"), units="chars").best == {"1": line}
    assert fg.Mixture([model, model]).merge().score(line) == pytest.approx(model.score(line), abs=1e-4)


def test_a_bad_byte_can_be_replaced(run):
    assert "--encoding-errors replace" in run.fails("score", M, "text/bad-byte.txt")
    result = run("train", "text/bad-byte.txt", "--encoding-errors", "replace", "-o", "m.fng")
    assert_warns(result, "line 2: 1 byte")
    assert {"café", "\ufffd"} < words_of("m.fng")


def test_a_lone_cr_is_white_space(run):
    scores = quietly(run, "score", M, "text/stray-cr.txt").split()
    assert len(scores) == 2 and float(scores[0]) == pytest.approx(-0.76)


def test_a_mark_inside_a_line_survives_counts_and_arpa():
    fg.count("text/inner-bom.txt", 2).save("counts.txt")
    assert ngrams_of("counts.txt") == ngrams_of("text/inner-bom.txt")


# Vocabularies and counts


@pytest.mark.parametrize("name", ["kaldi-words.txt", "lexicon.txt", "pieces.vocab"])
def test_only_words_are_taken_from_a_vocabulary(run, name):
    quietly(run, "train", "text/otters.txt", "--vocab", f"vocab/{name}", "-o", "m.fng")
    assert words_of("m.fng") - {"<UNK>"} == {"red", "otters", "hum"}


@pytest.mark.parametrize("memory", [(), ("--memory", "100M")])
def test_the_unknown_word_has_its_spelling(run, memory):
    train = "train", "text/otters.txt", "--vocab", "vocab/vosk-words.txt", "-o", "m.fng", *memory
    assert_warns(run(*train), r"--unk '\[unk\]'")
    quietly(run, *train, "--unk", "[unk]")
    model = fg.load("m.fng")
    assert "<unk>" not in model.vocab and model.vocab.unknown == "[unk]"
    assert (
        model.score("blue")
        == model.score("[unk]")
        == fg.train("text/otters.txt", vocab=["red", "otters", "hum"]).score("blue")
    )


@pytest.mark.parametrize("memory", [None, "100M"])
@pytest.mark.parametrize("separator", ["\t", " ", ","])
@pytest.mark.parametrize("name", ["mitlm.txt", "web1t.txt"])
def test_counts_of_other_toolkits(name, separator, memory):
    path = write("counts.txt", Path("counts", name).read_text(encoding="utf-8").replace("\t", separator))
    assert ngrams_of(path, memory=memory) == ngrams_of(["red otters", "red hum"])


@pytest.mark.parametrize("separator", ["\t", " ", ","])
def test_fractional_counts_are_refused(run, separator):
    path = write(
        "counts.txt", Path("counts/fractional.txt").read_text(encoding="utf-8").replace("\t", separator)
    )
    assert "fractional" in run.fails("train", path, "-o", "m.fng")


# Models


def test_closed_models_mix_into_a_closed_one(run):
    models = "models/closed-a.arpa", "models/closed-b.arpa"
    found = run.json("mix", "models", *models, "--dev", "text/with-zebra.txt", "-o", "m.fng")
    assert list(found["weights"].values()) == pytest.approx([0.5, 0.5], abs=1e-3)
    assert (found["perplexity"], found["tokens"]) == (pytest.approx(4.5240, abs=1e-4), 6)
    assert fg.load("m.fng").info()["has_unknown"] is False


def test_a_missing_history_is_listed(run):
    run("convert", "models/gap.arpa", "whole.arpa")
    listed = dict(fg.load("whole.arpa").ngrams(2))
    assert listed["red", "otters"] == pytest.approx(-0.85) and len(listed) == 4


def test_markers_of_htk_and_form_feeds():
    assert fg.load("models/htk.arpa").perplexity(["red otters hum"]).perplexity == pytest.approx(
        1.5488, abs=1e-4
    )
    fg.load("models/form-feed.arpa").save("again.arpa")
    for path in ("models/form-feed.arpa", "again.arpa"):
        assert fg.load(path).score("the") == pytest.approx(-1.0)


def test_a_given_floor_covers_the_unknown_word(run):
    rescore = "rescore", "models/no-unknown.arpa", "lists/with-zebra.jsonl"
    assert run(*rescore, "--floor", "1e-7").stdout == "u red zebra hum\n"
    assert run(*rescore).stdout == "u red otters hum\n"
    released = write("old.json", '{"version": 1, "lm_weight": 1, "floor": 1e-7}')
    assert run(*rescore, "--params", released).stdout == "u red otters hum\n"


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"SRILM_BINARY_NGRAM_002\n", "SRILM"),
        (b"Trie Language Model", "Sphinx"),
        (b"\xd6\xfd\xb2\x7e", "OpenFst"),
    ],
)
def test_binaries_of_other_toolkits_are_named(run, start, name):
    path = write("model.bin", start + bytes(range(256)))
    assert name in run.fails("info", path) and name in run.fails("score", M, path)


# Lists


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("id-text-score.tsv", "u1 red otters hum\nu2 otters hum\n"),
        ("table.csv", "u1 add the sword\n"),
        ("array.json", "u a\n"),
        ("parallel-arrays.json", "u1 red otters hum\n"),
        ("fairseq.txt", "0 red otters hum\n"),
        ("joshua.txt", "0 red otters hum\n"),
        ("marian-alignment.txt", "0 add the salt\n"),
        ("marian-word-scores.txt", "0 add the salt\n"),
        ("kaldi", "u add the salt\n"),
        ("vosk.json", "vosk-1 add the sword\n"),
    ],
)
def test_lists_of_other_decoders(run, name, best):
    result = run("rescore", M, f"lists/{name}")
    assert result.stdout == best and all("unknown to the model" in each for each in warnings_of(result))


def test_columns_of_other_decoders():
    assert fg.read_nbest("lists/joshua.txt").columns["lm_0"].tolist() == [-3.1, -2.9]
    assert fg.read_nbest("lists/marian-word-scores.txt").columns["total"].tolist() == [-0.7]
    assert fg.read_nbest("lists/kaldi").columns["lm"].tolist() == pytest.approx([-13.029, -4.343], abs=1e-3)


def test_a_nemo_manifest_has_lists_and_references(run):
    found = run.json("rescore", M, "lists/nemo-manifest.json")
    assert (found["first_pass_errors"], found["oracle_errors"], found["words"]) == (2, 0, 6)


def test_short_lists_of_nemo_are_warned_of():
    with pytest.warns(fg.FastNgramWarning, match="line 4: scores rise"):
        fg.read_nbest("lists/nemo-short.tsv", beam_size=3)


def test_an_absent_feature_is_zero(run):
    rescore = "rescore", M, "lists/sparse.moses", "--weight"
    assert run(*rescore, "rare=1").stdout == "0 hum\n1 red\n"
    assert "no score column 'rarer'" in run(*rescore, "rarer=1", status=2).stderr


def test_cost_files_without_telling_names_are_warned_of():
    paths = [
        shutil.copy(f"lists/kaldi/{name}", f"{n}.ark")
        for n, name in enumerate(["words", "acwt", "lmwt.withlm"])
    ]
    with pytest.warns(fg.FastNgramWarning, match="1.ark was taken for acoustic costs"):
        fg.read_nbest(paths)


def test_the_first_pass_is_the_best_total(run):
    found = run.json("rescore", M, "lists/unsorted.jsonl", "--lm-weight", "0")
    assert (found["first_pass_errors"], found["change_interval"]) == (0, [0, 0])


def test_a_pause_is_warned_of(run, model_file):
    assert_warns(run("rescore", model_file, "lists/u1.nbest"), "--transparent")
    assert quietly(run, "rescore", model_file, "lists/u1.nbest", "--transparent=~SIL") == "u1 add the salt\n"


def test_a_channel_is_part_of_an_id():
    paths = [write(f"sw2001.{side}.score", "-1 -2 1 red\n") for side in "AB"]
    assert fg.read_nbest(paths).ids == ["sw2001.A", "sw2001.B"]


# Transcripts


def wer(name, *options):
    return "wer", f"transcripts/{name}.ref", f"transcripts/{name}.hyp", *options


@pytest.mark.parametrize(
    ("arguments", "errors", "words"),
    [
        (["csv"], 1, 6),
        (["title"], 1, 7),
        (["sphinx"], 1, 6),
        (["alternatives"], 0, 4),
        (["punctuation", "--ignore-case", "--ignore-punctuation"], 0, 3),
        (["chinese", "--cer"], 1, 13),
    ],
)
def test_errors_are_counted_as_people_do(run, arguments, errors, words):
    found = json.loads(quietly(run, *wer(*arguments), "--json"))
    assert (found["errors"], found["words"]) == (errors, words)
    assert found["unit"] == ("char" if "--cer" in arguments else "word")


def test_what_explains_most_errors_is_named(run):
    assert_warns(run(*wer("punctuation")), "--ignore-case --ignore-punctuation")
    assert_warns(run(*wer("chinese")), "--cer")
    assert "CTM" in run(*wer("ctm")).stdout
    assert "GLM" in run.fails(*wer("glm", "--filter", "transcripts/rules.glm"))


# Hints


def test_a_result_that_is_surely_not_meant_gets_a_hint(run):
    upper = write("upper.txt", Path("text/otters.txt").read_text(encoding="utf-8").upper())
    assert_warns(run("perplexity", M, upper), "upper.txt: 13 of its 13 words are unknown")
    assert_warns(
        run("train", upper, "--vocab", "vocab/lexicon.txt", "-o", "m.fng"), "13 of the text's 13 words"
    )
    compare = "compare", "text/otters.txt", "text/otters.txt", "--orders", "1", "--smoothing", "witten-bell"
    assert_warns(run(*compare, "--sizes", "9"), "only 4 sentences")
    assert_warns(run(*compare, "--sizes", "2,all"), "own vocabulary")
    assert "order of the arguments" in run.fails("perplexity", "text/otters.txt", M)
    assert_warns(run("wer", "transcripts/csv.hyp", "transcripts/csv.ref"), "references go first")
    assert_warns(run("convert", M, "model.lm.gz"), "--model-format arpa")
    quietly(run, "convert", M, "model.lm", "--model-format", "arpa")
    assert Path("model.lm").read_text(encoding="utf-8").startswith("\\data")
    write("no-start.arpa", Path(M).read_text(encoding="utf-8").replace("<s>", "start"))
    assert_warns(run("info", "no-start.arpa"), "no <s>")
    assert_warns(run("count", upper, "-o", "a", "--output=b"), "--output is given more than once")
