"""What `normalize` makes of raw text."""

import json
import re
import sys
from pathlib import Path

import pytest
from helpers import assert_warns, quietly, write
from hypothesis import given
from hypothesis import strategies as st
from raw_texts import raw_texts, step_names

import fastngram as fg
from fastngram.files import input as files
from fastngram.normalisation import markup, steps

pytest.importorskip("pyromark")


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        (
            "21, 101 and 1,234,500",
            "twenty one one hundred one and one million two hundred thirty four thousand five hundred",
        ),
        ("12\u202f000\u00a0500", "twelve million five hundred"),
        ("1 1/2, 2½, 1/3rd", "one and a half two and a half one third"),
        ("$5-$10, 10%-20%", "five dollars to ten dollars ten percent to twenty percent"),
        (
            "9:00-17:00, 555-1234",
            "nine o'clock to seventeen hundred five hundred fifty five twelve thirty four",
        ),
        ("$-5, 5'10\"", "minus five dollars five ten"),
        ("₹1,00,000, 1 000 000, 5 100", "one hundred thousand rupees one million five one hundred"),
        ("3.10 or .5", "three point one zero or point five"),
        ("v3.11.7", "v three point eleven point seven"),
        ("the 1st, 22nd and 103rd", "the first twenty second and one hundred third"),
        (
            "1905, 1984, 2005, 2024",
            "nineteen oh five nineteen eighty four two thousand five twenty twenty four",
        ),
        ("2700 or 1,984", "two thousand seven hundred or one thousand nine hundred eighty four"),
        ("the 1990s and '80s", "the nineteen nineties and eighties"),
        ("7:05, 7:30pm, 12:00, 18:00", "seven oh five seven thirty p m twelve o'clock eighteen hundred"),
        ("9 a.m. to 10.15 PM", "nine a m to ten fifteen p m"),
        ("$1, $2.50, £0.01, 3 €", "one dollar two dollars fifty cents one penny three euros"),
        ("$5 million or $1.5bn", "five million dollars or one point five billion dollars"),
        ("50% or 1500 %", "fifty percent or one thousand five hundred percent"),
        (
            "-4 °F, 1°, 21.5°C",
            "minus four degrees fahrenheit one degree twenty one point five degrees celsius",
        ),
        ("pages 10-20, COVID-19", "pages ten to twenty covid nineteen"),
        ("007, mp3, 1/2", "zero zero seven mp three one half"),
        ("R&D in C++ is #1", "r and d in c plus plus is number one"),
        ("It\u2019s 'quoted' Wi-Fi", "it's quoted wi fi"),
        ("cafe\u0301 हिन्दी। co\u00adoperate 👍", "cafe\u0301 हिन्दी cooperate"),
        ("<s> A <unk>, B </s>", "<s> a <unk> b </s>"),
    ],
)
def test_english(written, spoken):
    assert fg.normalize([written], "numbers,punctuation,lower") == [spoken]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("language", "written", "spoken"),
    [
        ("de", "Am Ende 2,5 oder 1.000! Gut.", ["am ende zwei komma fünf oder eintausend", "gut"]),
        ("fr-CA", "21 l\u2019an", ["vingt et un l'an"]),
        ("zh", "有101个。再见。", ["有一百零一个", "再见"]),
        ("de-CH", "-5 und 1'500", ["minus fünf und eintausendfünfhundert"]),
        ("fr", "1 500 et -2,5", ["mille cinq cents et moins deux virgule cinq"]),
        ("zh", "2024年", ["二零二四年"]),
        ("tr", "IŞIK İyi", ["\u0131\u015f\u0131k iyi"]),
        ("el", "ΟΔΟΣ.", ["οδος"]),
    ],
)
def test_other_languages(language, written, spoken):
    assert fg.normalize([written], language=language) == spoken


@pytest.mark.parametrize(
    ("language", "text"),
    [("ru", "2,5"), ("pl", "2,5"), ("de", "14:30"), ("de", "5km"), ("de", "%"), ("xx", "5")],
)
def test_what_the_library_cannot_read_is_left_with_a_warning(language, text):
    with pytest.warns(fg.FastNgramWarning, match=f"language {language}.* were left"):
        assert fg.normalize([text], "numbers", language=language) == [text]


MARKDOWN = """\
---
title: Not said
---
# A heading
Dr. Smith wrote a sentence that is
wrapped. Then **one** with [a link](https://example.org/x), `code` and ![an image](a.png).[^1]

```
This is fenced code.

So is this.
```

    Manuals indent their prose, as here.

- an item
- [x] another, see https://example.org/y.

    make install --prefix=/usr

| left | right |
|------|-------|
| cell | <b>bold</b> cell |

> Quoted &amp; so on.

<div>
    <script>hidden()

    hidden()</script><!-- hidden -->
</div>

    <p>Indented HTML</p>

1984. That was a year.

[^1]: A note.
"""
SENTENCES = [
    "a heading",
    "dr smith wrote a sentence that is wrapped",
    "then one with a link code and",
    "manuals indent their prose as here",
    "an item",
    "another see",
    "make install prefix equals usr",
    "left",
    "right",
    "cell",
    "bold cell",
    "quoted and so on",
    "indented html",
    "nineteen eighty four",
    "that was a year",
    "a note",
]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("block_bytes", [70, 1 << 20])
def test_markdown(line_end, block_bytes, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    text = MARKDOWN.replace("\n", line_end)
    assert fg.normalize(write("page.md", text)) == fg.normalize([text]) == SENTENCES


def test_records_keep_their_line_breaks():
    assert fg.normalize(write("pages.jsonl", [json.dumps({"text": MARKDOWN})] * 2)) == SENTENCES * 2


@pytest.mark.parametrize("opener", ["<script>", "<title>", "<textarea rows=2>", "<template>", "<b><!--"])
def test_an_element_that_is_never_closed_hides_nothing(opener):
    assert fg.normalize([f"Put {opener} first.\n\nThen **stir**."])[-1] == "then stir"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hello.\n\n~~~~~~~~\n\nBye.", "hello|bye"),
        ("One\n~~~~~\n\nText.\n\nTwo\n~~~~~\n\nMore.", "one|text|two|more"),
        ("Hello.\n\n```\n\nBye.", "hello|bye"),
        ("~~~\ncode\n~~~\nBye.", "bye"),
        (
            "Help\n\n    It is hot.\n\n    x = f(1)\n\n    See more.\n\n    http://a.org/x",
            "help|it is hot|see more",
        ),
        ("Say\n\n    turn on the light\n    turn off the fan", "say|turn on the light|turn off the fan"),
        ("Press <Enter>, type <your name> <b>now</b>", "press enter type your name now"),
        ("2*3*4 and 10<sup>2</sup>", "two three four and ten two"),
        ("[John]: Hello\n[Mary]: Yes.\n\n[link]: https://a.org", "john hello|mary yes"),
        ("---\nNote: call.\nShe waits.\n---\nBye.", "note call|she waits|bye"),
        ("<select><option>Red</select>Next", "red|next"),
    ],
)
def test_plain_text_is_not_lost_to_markdown(text, expected):
    assert fg.normalize([text]) == expected.split("|")


def test_a_folder_of_documentation_has_its_readme_and_no_images(run):
    write("docs/README.md", "Read me.")
    write("docs/chart.png", b"\x89PNG\0")
    result = run("normalize", "docs")
    assert result.stdout == "read me\n"
    assert_warns(result, "chart.png: taken for no part")


def test_encoded_mail_is_warned_of(run):
    write("mail.eml", ["Subject: Hi", "Content-Transfer-Encoding: quoted-printable", "", "caf=C3=A9"])
    assert_warns(run("normalize", "mail.eml"), "quoted-printable, which was not decoded")


def test_a_web_page_is_text_only_with_markup(run):
    page = "<!DOCTYPE html>\n<html><head><title>No</title><style>p {}</style></head><body>\n\n"
    write("page", page + "        <h1>2 * 3</h1>Text<br>More<pre>code</pre><td>a<td>b")
    assert quietly(run, "normalize", "page").splitlines() == ["two three", "text", "more", "a", "b"]
    assert "--normalize markup" in run.fails("train", "page", "-o", "m.fng")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "text|note\n-|-\nadd|salt\n",
        '```json\n{"text": "x"}\n```\nadd salt\n',
        "[![badge](a)](b)\n\nadd salt\n",
        "add salt 1\nadd oil 2\n",
    ],
)
def test_markdown_is_never_taken_for_records_or_counts(text):
    assert "add" in fg.count(write("page.md", text), 1, normalize="spoken").vocab


LONG = "a line that has been wrapped for its length at about this column"


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        (["Turn on the light", "Turn off the fan", "What time is it?"], 3),
        (["turn on the light", "turn off the fan", "what time is it?"], 3),
        ([LONG] * 3, 3),
        (["A heading", "Then a sentence."], 2),
        (["A sentence that", "goes on"], 1),
        ([LONG, "London and ends."], 1),
        (["First,", "Second."], 1),
        (["Élan qui", "était là."], 1),
        (['He said "Stop."', "then left"], 2),
        (["A sentence that", "", "starts anew."], 2),
    ],
)
def test_lines_are_joined_only_on_evidence(lines, count):
    assert len(fg.normalize(write("text", lines), "sentences", input_format="text")) == count


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", "\x85"])
@pytest.mark.parametrize("language", ["en", "el", "fr"])
def test_an_initial_may_have_any_space_beside_it(space, language):
    text = f"Ask{space}J.{space}Smith,{space}A. B. C"
    assert fg.normalize([text], language=language) == fg.normalize(
        [text.replace(space, " ")], language=language
    )


@given(raw_texts, step_names, st.sampled_from(["en", "en", "de", "tr", "zh"]))
def test_normalising_twice_equals_normalising_once(texts, names, language):
    once = fg.normalize(texts, names, language=language)
    assert fg.normalize(once, names, language=language) == once


@pytest.mark.parametrize("text", ["\u01300", "50\u202f000th", "c1984\u00a0000", "1,5\u202f000"])
def test_digits_that_are_left_once_are_left_twice(text):
    once = fg.normalize([text], language="de")
    assert fg.normalize(once, language="de") == once


@given(raw_texts, st.sampled_from(["spoken", "spoken,upper"]))
def test_a_normalised_file_stays_as_it_is(texts, names):
    once = fg.normalize(write("raw.md", texts), names)
    assert not re.search(r"\d", " ".join(once))
    assert fg.normalize(write("once.md", once), names) == once


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 300)
    path = write("pages.md", MARKDOWN.split("---\n", 2)[2] * 40)
    assert fg.normalize(path, threads=1) == fg.normalize(path, threads=7) == SENTENCES * 40


def test_the_html_parser_gets_pieces_of_bounded_depth():
    html = "<div>" * 100_000
    pieces = list(markup._pieces_of(html))
    assert "".join(pieces) == html and max(map(len, pieces)) < 20_000


@pytest.mark.parametrize(
    "run_of",
    [
        "9",
        "1,",
        "1.",
        "[",
        "(",
        "<",
        "<a ",
        "<!--",
        "<script>",
        "<pre>x<",
        "[^",
        "<div>",
        "*a ",
        ". ",
        "'",
        "Σ",
        "$",
        "-",
        "\n",
        "http://",
    ],
)
def test_long_runs_end(run_of):
    """A step that took quadratic time would need minutes. benchmarks/ has the times."""
    assert fg.normalize([f"Start.\n\n{run_of * 100_000}"])[0] == "start"


def test_steps_have_one_spelling():
    assert fg.train(["a"], 1, normalize="upper, spoken").info()["normalize"] == "spoken,upper"
    assert fg.train(["a"], 1, normalize=["lower", "punctuation"]).info()["normalize"] == "punctuation,lower"
    assert "normalize" not in fg.train(["a"], 1, normalize="none").info()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": "lowre"}, "choose from spoken"),
        ({"steps": "lower,upper"}, "not both"),
        ({"steps": "ccnet,lower"}, "no other step"),
        ({"steps": 3}, "choose from"),
        ({"language": "english"}, "code such as"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fg.OptionError, match=message):
        fg.normalize(["a"], **options)


def test_only_text_that_needs_a_library_needs_the_extra(monkeypatch):
    steps.library.cache_clear()
    for name in ("pyromark", "sentencex"):
        monkeypatch.setitem(sys.modules, name, None)
    assert fg.normalize(["Add the salt!"]) == ["add the salt"]
    with pytest.raises(fg.FastNgramError, match=r"needs pyromark.*fastngram\[normalize\]"):
        fg.normalize(["Add **the** salt"])


def test_the_command(run):
    write("page.md", MARKDOWN)
    assert quietly(run, "normalize", "page.md").splitlines() == SENTENCES
    quietly(run, "normalize", "page.md", "--normalize", "spoken,upper", "-o", "out.txt")
    assert Path("out.txt").read_text("utf-8").splitlines() == list(map(str.upper, SENTENCES))
    assert "no sentence is left" in run.fails(
        "normalize", write("code.md", "```\ncode\n```\n"), "-o", "out.txt"
    )
    assert Path("out.txt").stat().st_size
    assert_warns(run("normalize", write("de.txt", ["um 14:30"]), "--language", "de"), "language de")
