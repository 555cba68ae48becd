"""The conventions of labels, their files, and how they are matched with a model."""

import json
import pickle
import unicodedata
import warnings

import numpy as np
import pytest
from heard import HEARD, LETTERS, LINES, RIGHT, UNSURE_U, decoded, frames_of, model_of
from helpers import assert_warns, write
from hypothesis import given, settings
from hypothesis import strategies as st

import fastngram as fg

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")

PRINTABLE = [*range(33, 127), *range(161, 173), *range(174, 256)]
OTHERS = [byte for byte in range(256) if byte not in PRINTABLE]
GPT2 = [chr(byte if byte in PRINTABLE else 256 + OTHERS.index(byte)) for byte in range(256)]
STABLE = [chr(code) for code in range(256, 423) if unicodedata.normalize("NFKC", chr(code)) == chr(code)]
ICEFALL = [*STABLE[:32], "▁", *map(chr, range(33, 127)), *STABLE[32:]]
VOCAB = {label: column for column, label in enumerate(LETTERS)}


def in_letters(alphabet, text):
    return "".join(alphabet[byte] for byte in text.encode())


def in_bytes(text):
    return [f"<0x{byte:02X}>" for byte in text.encode()]


def with_space(space):
    return lambda parts: [space, *"".join(parts)]


# How each convention spells a word that is cut into parts
CONVENTIONS = {
    **{space: with_space(space) for space in (" ", "|", "<space>", "<SPACE>", "<sp>", "_", "▁")},
    "SentencePiece": lambda parts: [f"▁{parts[0]}", *parts[1:]],
    "suffix": lambda parts: [*parts[:-1], f"{parts[-1]}▁"],
    "WordPiece": lambda parts: [parts[0], *(f"##{part}" for part in parts[1:])],
    "underscore": lambda parts: [f"_{parts[0]}", *parts[1:]],
    "</w>": lambda parts: [*parts[:-1], f"{parts[-1]}</w>"],
    "@@": lambda parts: [*(f"{part}@@" for part in parts[:-1]), parts[-1]],
    "fallback": lambda parts: ["▁", *in_bytes(parts[0]), *parts[1:]],
    "byte-level": lambda parts: [in_letters(GPT2, f" {parts[0]}"), *in_letters(GPT2, "".join(parts[1:]))],
    "icefall": lambda parts: [in_letters(ICEFALL, f" {parts[0]}"), *in_letters(ICEFALL, "".join(parts[1:]))],
    "tags": lambda parts: ["<|en|>", "|", "[noise]", *"".join(parts), "<laugh>"],
}
CUT_WORDS = [("red",), ("ot", "ters"), ("h", "u", "m"), ("caf", "é"), ("水", "獭"), ("o", "水")]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(CUT_WORDS), min_size=1, max_size=6), st.integers(1, 3), st.integers(0, 99))
def test_every_convention_gives_the_same_words_and_lm_score(words, pause, seed):
    model = model_of([*LINES, "café 水獭 o水"])
    text = " ".join(map("".join, words))
    for name, spell in CONVENTIONS.items():
        labels = sorted({label for word in CUT_WORDS for label in spell(word)})
        np.random.default_rng(seed).shuffle(labels)
        labels.insert(0, "<blk>")
        frames = frames_of(labels, [label for word in words for label in spell(word)], pause=pause)
        lists = fg.CTCDecoder(labels, model).nbest([frames], 1)
        assert (lists.texts(0), lists.columns["lm"]) == ([text], pytest.approx([model.score(text)])), name


@pytest.mark.parametrize("is_closed", [False, True])
@settings(max_examples=15)
@given(st.integers(0, 999))
def test_byte_pieces_sum_all_alignments(is_closed, seed):
    """The brute force spells in Latin-1, in which each byte is a letter."""
    labels = ["", "▁", "é", "<0xC3>", "<0xA9>", "▁a"]
    probs = np.random.default_rng(seed).dirichlet(np.ones(len(labels)), 4)
    sums = fg.reference.all_transcripts(probs.tolist(), ["", " ", "Ã©", "Ã", "©", " a"])
    model = model_of(["é a", "aé é", "éé"])
    lists = fg.CTCDecoder(labels, model, beam=None, closed_vocabulary=is_closed).nbest([probs], 10_000)
    found = dict(zip(lists.texts(0), lists.columns["acoustic"], strict=True))
    exact = {text.encode("latin-1").decode(errors="replace"): total for text, total in sums.items()}
    exact = {
        text: total for text, total in exact.items() if not is_closed or set(text.split()) <= {*model.vocab}
    }
    assert found.keys() == exact.keys()
    whole = [text for text in exact if "\ufffd" not in text]
    assert [found[text] for text in whole] == pytest.approx([exact[text] for text in whole])


@pytest.mark.parametrize("broken", [["<0xE6>"], ["<0xB0>"], ["<0xE6>", "<0xB0>"], ["<0xFF>"]])
def test_a_broken_character_is_replaced(run, broken):
    labels = ["<blk>", "▁red", "▁hum", "▁", "<0xE6>", "<0xB0>", "<0xFF>"]
    frames = frames_of(labels, ["▁red", "▁", *broken, "▁hum"])
    found = fg.CTCDecoder(labels).decode(frames)
    assert found.text.split() == [word.word for word in found.words] == ["red", "\ufffd", "hum"]
    np.savez("dev.npz", u1=frames)
    model_of().save("m.fng")
    arguments = ["--labels", write("labels.txt", labels), "--ref", write("ref", ["u1 red hum"])]
    assert run.json("decode", "m.fng", "dev.npz", *arguments)["first_pass_errors"] == 1


@pytest.mark.parametrize(
    ("labels", "heard", "text"),
    [
        (["red", "ot", "##ters", "##s", "▁"], ["red", "ot", "##ters"], "red otters"),
        ([*LETTERS[1:], "▁"], "red|hum", "red hum"),
        (["▁red", "▁h", "um", "##", "_", "@@", "|"], ["▁red", "_", "|", "▁h", "um"], "red_| hum"),
        (["▁red", "▁h", "um", "__init__", "_x"], ["▁red", "▁h", "um"], "red hum"),
        (["▁ž", "ūš", "▁a", "č"], ["▁ž", "ūš", "▁a", "č"], "žūš ač"),  # not icefall's bytes
        (["|", "Ġ", "A"], "ĠA|A", "ĠA A"),  # Maltese, not GPT-2's bytes
        (["▁red", "▁[noise]", "hum"], ["▁red", "▁[noise]", "hum"], "red hum"),
        (["|", "<", ">", "[", "<3"], ["<", ">", "|", "<3"], "<> <3"),
        (["R", "EH", "D", "HH"], ["R", "EH", "D"], "R EH D"),
        (["r", "eh1", "d", "hh", "|"], ["r", "eh1", "|", "d"], "r eh1 d"),
        (["tʃ", "aʊ", "n"], ["tʃ", "aʊ", "n"], "tʃ aʊ n"),
        (["yes", "no"], ["yes", "no", "no"], "yes no no"),
        (["水獭", "唱歌", "红"], ["红", "水獭"], "红水獭"),
    ],
)
def test_the_whole_set_decides_the_convention(labels, heard, text):
    assert decoded(["<blk>", *labels], heard) == text


def test_a_model_of_phonemes_is_consulted():
    labels = ["<blank>", "R", "EH", "AH", "D"]
    assert decoded(labels, ["R", {"EH": 0, "AH": 0.5}, "D"], model_of(["R EH D", "AH"])) == "R EH D"


@pytest.mark.parametrize("tag", ["<noise>", "[laughter]", "<|en|>", "<SPOKEN_NOISE>", "[vocalized-noise]"])
def test_a_tag_spells_nothing(tag):
    assert decoded([*LETTERS, tag], [*"red|otters|", tag, "h", UNSURE_U, "m"], model_of()) == RIGHT


@pytest.mark.parametrize("added", [["<s>", "</s>"], ["<s>"], ["[CLS]", "[SEP]", "[MASK]"], ["<|endoftext|>"]])
def test_last_labels_that_spell_nothing_need_no_columns(added):
    decoder = fg.CTCDecoder([*LETTERS, *added], model_of())
    for columns in (LETTERS, LETTERS + added, LETTERS):
        assert decoder.decode(frames_of(columns, HEARD)).text == RIGHT


@pytest.mark.parametrize("first", ["|", "r", "m"])
def test_a_blank_without_a_label_may_come_first(first):
    labels = [first, *(label for label in LETTERS[1:] if label != first)]
    frames = frames_of(["", *labels], HEARD, pause=4)
    from_one = {label: column for column, label in enumerate(labels, 1)}
    numbered = write("units.txt", [f"{label} {column}" for label, column in from_one.items()])
    for source, blank in ((labels, 0), (from_one, 0), (from_one, None), (numbered, None)):
        decoder = pickle.loads(pickle.dumps(fg.CTCDecoder(source, model_of(), blank=blank)))
        assert decoder.decode(frames).text == RIGHT
    with pytest.warns(fg.FastNgramWarning, match="column 0 wins 80% of the frames.*blank=0"):
        fg.CTCDecoder(labels).decode(frames)


@pytest.mark.parametrize("stand_in", ["x", "0", "-", " "])
def test_any_label_may_stand_for_the_blank(stand_in):
    assert decoded([stand_in, *LETTERS[1:]], HEARD, model_of(), blank=0) == RIGHT


SPEECHBRAIN = [f"{label!r} => {column}" for column, label in [*enumerate(" redotshum", 1), (0, "-")]]
SPEECHBRAIN += ["================", "'starting_index' => 0", "'blank_label' => '-'"]
PAD = [{"id": 0, "content": "<pad>"}]
FAIRSEQ = ["<s>", "<pad>", "</s>", "<unk>", *LETTERS[1:]]


@pytest.mark.parametrize("line_end", ["", "\r"])
@pytest.mark.parametrize(
    ("lines", "columns"),
    [
        ([json.dumps({"qaa": VOCAB})], LETTERS),
        ([json.dumps({"version": "1", "added_tokens": PAD, "model": {"vocab": VOCAB}})], LETTERS),
        ([json.dumps({"model": {"type": "Unigram", "vocab": [[label, -1] for label in LETTERS]}})], LETTERS),
        ([json.dumps({"added_tokens": PAD, "model": {"vocab": dict(list(VOCAB.items())[1:])}})], LETTERS),
        ([f"{label} {9000 - 700 * row}" for row, label in enumerate(LETTERS[1:])], FAIRSEQ),
        ([f"{label} 1" for label in LETTERS[1:]], FAIRSEQ),
        (["# The letters.", " ", *"redotshum", "\\#", "# No more."], [*LETTERS[1:], "#", "<pad>"]),
        (SPEECHBRAIN, LETTERS),
        ([repr(LETTERS)], LETTERS),
        ([repr(VOCAB)], LETTERS),
    ],
)
def test_the_label_files_of_other_toolkits(lines, columns, line_end):
    frames = frames_of(columns, HEARD, blank=-1 if columns[-1] == "<pad>" else 0)
    file = write("labels", [line + line_end for line in lines])
    assert fg.CTCDecoder(file, model_of()).decode(frames).text == RIGHT


def test_one_of_several_languages_is_chosen_by_its_name():
    file = write("vocab.json", [json.dumps({"deu": {"a": 0}, "eng": VOCAB})])
    assert fg.CTCDecoder(file, language="eng").decode(frames_of(LETTERS, "red")).text == "red"
    with pytest.raises(fg.InputError, match=r"deu.*eng.*language="):
        fg.CTCDecoder(file)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a b c d"], "one on each line"),
        (["a,b,c"], "one on each line"),
        (["['a', 'b'"], "one label on each line"),
        (["['a', __import__('os')]"], "one label on each line"),
        (['{"model": {"type": "BPE"}}'], "no usable vocabulary"),
        (["'a' => 0", "b"], "as SpeechBrain writes"),
        (["'a', 'b' => 0"], "strings"),
        (['["a", 1]'], "strings"),
    ],
)
def test_unusable_label_files_name_the_cause(lines, message):
    with pytest.raises(fg.InputError, match=f"labels.txt: .*{message}"):
        fg.CTCDecoder(write("labels.txt", lines))


def test_the_report_says_what_was_decided(run):
    labels = ["<blk>", "<noise>", "red", "ot@@", "ters", ","]
    np.savez("dev.npz", u1=frames_of(labels, ["red", "ot@@", "ters"]))
    model_of().save("m.fng")
    run.json("decode", "m.fng", "dev.npz", "--labels", write("labels.txt", labels))
    for part in (
        "pieces with @@",
        "'<blk>' as the blank",
        "no text for <noise>",
        "without the punctuation ,",
    ):
        assert part in run.read_as["labels.txt"]


# Matching the labels with the model


@pytest.mark.parametrize("units", ["words", "chars"])
@pytest.mark.parametrize("fold", [str.lower, str.upper])
def test_labels_in_both_cases_are_folded_for_a_model_in_one(fold, units):
    model = model_of(list(map(fold, LINES)), units=units)
    assert decoded([*LETTERS, *"REDOTSHUM"], [*"Red|otters|H", UNSURE_U, "m"], model) == "Red otters Hum"


def test_a_model_in_both_cases_sees_both():
    assert fg.CTCDecoder([*LETTERS, *"REDOTSHUM"], model_of([*LINES, "Red hum"])).case is None


@pytest.mark.parametrize("units", ["words", "chars"])
@pytest.mark.parametrize(
    ("written", "seen"),
    [
        ("KIZLAR İSE ILIK", "kızlar ise ılık"),
        ("kızlar ise ılık", "KIZLAR İSE ILIK"),
        ("ΚΑΛΟΣ ΣΟΦΟΣ ΦΙΛΟΣ", "καλος σοφος φιλος"),
        ("ΦΩΣ ΘΑΛΑΣΣΗΣ ΩΣ", "φως θαλασσης ως"),
    ],
)
def test_turkish_and_greek_fold_their_case_by_their_own_rules(written, seen, units):
    model = model_of([seen], units=units)
    labels = ["", *sorted(set(written))]
    lists = fg.CTCDecoder(labels, model, hotwords=[seen.split()[0]]).nbest([frames_of(labels, written)], 1)
    assert lists.texts(0) == [written]
    assert (lists.columns["lm"][0], lists.columns["hotwords"][0]) == (pytest.approx(model.score(seen)), 1)


@pytest.mark.parametrize(
    ("lines", "written", "seen"),
    [
        (LINES, "red otters, hum.", RIGHT),
        (LINES, '"red" otters-hum?', RIGHT),
        ([*LINES, "red , hum ."], "red, otters hum.", "red , otters hum ."),
        ([*LINES, "red, hum."], "red, otters hum.", "red, otters hum."),
    ],
)
def test_the_model_sees_punctuation_as_its_text_had_it(lines, written, seen):
    model = model_of(lines)
    labels = ["", *' redotshum,.?"-']
    lists = fg.CTCDecoder(labels, model).nbest([frames_of(labels, written)], 1)
    assert (lists.texts(0), lists.columns["lm"]) == ([written], pytest.approx([model.score(seen)]))


@pytest.mark.parametrize("more", [[], ["<noise>"]])
@pytest.mark.parametrize("label", [" ", "|"])
@pytest.mark.parametrize("mark", ["|", "<space>", "▁", "_"])
def test_a_character_model_may_have_any_space(mark, label, more):
    model = model_of([" ".join(line).replace("   ", f" {mark} ") for line in LINES] + more)
    heard = [label if each == "|" else each for each in HEARD]
    assert decoded(["<pad>", label, *LETTERS[2:]], heard, model) == RIGHT


@pytest.mark.parametrize("form", ["<s> {} </s>", "<s> {}", "{} </s>", " <s> {}  </s> "])
def test_markers_are_not_spelled_out_as_characters(form):
    marked = [form.format(line) for line in LINES]
    plain = model_of(units="chars")
    assert model_of(marked, units="chars").score(RIGHT) == plain.score(RIGHT) == plain.score(marked[0])


UNSPACED = ["红水獭唱歌", "かわうそがうたう", "นากร้องเพลง", "カワウソが歌う"]


@pytest.mark.parametrize("space", [[], ["|"]])
@pytest.mark.parametrize("text", UNSPACED)
def test_text_without_spaces_takes_a_character_model_and_hotwords(text, space):
    labels = ["<pad>", *space, *dict.fromkeys(text), "塔"]
    heard = [*text[:2], {text[2]: 0, "塔": 0.5}, *text[3:]]
    assert decoded(labels, heard) != text
    assert decoded(labels, heard, model_of([" ".join(text)] * 3)) == text
    assert decoded(labels, heard, model_of([text] * 3, units="chars")) == text
    assert decoded(labels, heard, hotwords=[text[1:3]]) == text


def test_hotwords_are_found_between_spaced_characters_and_beside_them():
    assert (
        decoded(["", "▁红", "▁水", "▁獭", "▁塔"], ["▁红", "▁水", {"▁獭": 0, "▁塔": 0.5}], hotwords=["水獭"])
        == "红 水 獭"
    )
    labels = ["", " ", *"红水獭唱歌游泳鱼小huom"]
    assert decoded(labels, ["红", "h", UNSURE_U, "m", "歌"], hotwords=["hum"]) == "红hum歌"


@pytest.mark.parametrize("text", UNSPACED)
def test_a_word_model_for_text_without_spaces_gets_the_way_out(text):
    model = model_of([f"{text[:2]} {text[2:]}"])
    with pytest.raises(fg.OptionError, match=r"no spaces.*units='chars'"):
        fg.CTCDecoder(["", *set(text)], model)
    with pytest.warns(fg.FastNgramWarning, match="no spaces.*units='chars'"):
        decoded(["", "|", *set(text)], text, model)


def test_a_model_of_letters_alone_is_warned_of():
    with pytest.warns(fg.FastNgramWarning, match="only single letters"):
        decoder = fg.CTCDecoder(
            ["", *" abcdefghijklmnopqrstuvwxyz"], model_of([" ".join("abcdefghijklmnopqrstuvwxyz")])
        )
    assert decoder.units == "chars"


@pytest.mark.parametrize(
    ("labels", "options", "cause"),
    [
        ([*LETTERS[:2], *LETTERS[:1:-1]], {}, "'muh'.*wrong order"),
        (LETTERS, {"case": "upper"}, "'RED'.*case='lower' would cure"),
        (LETTERS, {"units": "chars"}, "other units"),
        (LETTERS, {"units": "labels"}, "other units"),
    ],
)
def test_a_model_that_knows_few_decoded_words_is_warned_of_once(labels, options, cause):
    frames = frames_of(LETTERS, "red|" * 12)

    def streamed(decoder):
        stream = decoder.stream()
        stream.feed(frames)
        stream.finish()

    calls = [
        lambda each: each.decode(frames),
        lambda each: each.decode_batch([frames] * 3),
        lambda each: each.nbest([frames]),
        streamed,
        lambda each: each.stream().feed(np.tile(frames, (10, 1))),
    ]
    for call in calls:
        with warnings.catch_warnings(action="ignore"):  # of what the labels alone show
            decoder = fg.CTCDecoder(labels, model_of(), 0.01, **options)
        with pytest.warns(fg.FastNgramWarning, match=f"unknown to the model, such as .*{cause}") as caught:
            call(decoder)
        assert len(caught) == 1
        call(decoder)


def test_the_command_names_the_causes_too(run):
    np.savez("dev.npz", u1=frames_of(LETTERS, "red|" * 12))
    model_of().save("m.fng")
    reversed_letters = write("labels.txt", [*LETTERS[:2], *LETTERS[:1:-1]])
    assert_warns(run("decode", "m.fng", "dev.npz", "--labels", reversed_letters), "'muh'.*wrong order")
