"""Options are declared once: their keywords, stubs, help and mentions in messages all follow from that."""

import ast
import inspect
import pickle
import re
import runpy
import warnings
from pathlib import Path

import pytest
from helpers import write
from release.surface import command_surface, python_surface

import fastngram as fg
from fastngram.base import flags
from fastngram.base.flags import flag

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src/fastngram"


def test_the_stubs_are_current():
    expected = runpy.run_path(str(ROOT / "scripts/write_signatures.py"))["stub_text"]()
    assert (SOURCE / "signatures.pyi").read_text(encoding="utf-8") == expected, (
        "run scripts/write_signatures.py"
    )


def test_no_function_takes_a_bag_of_options():
    of_other_interfaces = {
        "fastngram.reference.train",
        "fastngram.compat.pyctcdecode.LanguageModel.reset_params",
        "fastngram.compat.pyctcdecode.BeamSearchDecoderCTC.load_from_hf_hub",
    }
    with_bags = {
        name
        for name, parameters in python_surface().items()
        if any(kind == "VAR_KEYWORD" for _, kind, _ in parameters or ())
    }
    assert with_bags == of_other_interfaces
    assert [
        path.name for path in SOURCE.rglob("*.py") if "locals()" in path.read_text(encoding="utf-8")
    ] == []


def test_one_declaration_gives_the_keyword_the_docstring_and_the_flag(run):
    assert inspect.signature(fg.CTCDecoder).parameters["beam_threshold"].default == 7.0
    sentence = "Drop the hypotheses that are this many nats behind the best."
    for thing in (fg.CTCDecoder, fg.tune):
        assert f"beam_threshold (float, default 7.0): {sentence}" in " ".join(thing.__doc__.split())
    for command in ("decode", "tune"):
        shown = " ".join(run(command, "--help").stdout.split())
        assert f"--beam-threshold FLOAT {sentence} [default: 7]" in shown.partition("The search:")[2]


def test_a_given_value_overrides_the_file_and_the_file_the_default(run, model, model_file, samples):
    fg.Parameters(3, 2, ignore_case=True).save("tuned.json")
    lists = fg.read_nbest(samples / "nbest.jsonl")
    given = fg.rescore(lists, model, params="tuned.json", word_penalty=0, ignore_case=False, case=None)
    assert given.parameters == fg.Parameters(3, 0)
    report = run.json(
        "rescore", model_file, samples / "nbest.jsonl", "--params", "tuned.json", "--lm-weight", 1
    )
    assert (report["lm_weight"], report["word_penalty"]) == (1, 2)


def test_arguments_are_bound_as_in_any_function(model):
    with pytest.raises(TypeError, match="multiple values for argument 'order'"):
        fg.train(["a"], 2, order=3)
    with pytest.raises(TypeError, match="too many positional"):
        model.score_batch(["a"], 1, True)
    with pytest.raises(TypeError, match="missing 1 required"):
        fg.wer(["a"])
    with pytest.raises(TypeError) as caught:
        fg.train(["a"], text="a")  # the name of a group is no keyword
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("mention", "as_flag", "as_keyword"),
    [
        (flag("--column"), "--column", "column="),
        (flag("--ignore-case", True), "--ignore-case", "ignore_case=True"),
        (flag("--input-format", "text"), "--input-format text", "input_format='text'"),
        (flag("--blank", -1), "--blank -1", "blank=-1"),
        (
            flag("--field", {"id": "*", "text": "a.b"}, keyword="fields"),
            "--field 'id=*' --field text=a.b",
            "fields={'id': '*', 'text': 'a.b'}",
        ),
    ],
)
def test_a_message_names_an_option_in_the_callers_terms(mention, as_flag, as_keyword):
    assert str(fg.InputError(f"give {mention}")) == f"give {as_keyword}"
    with flags.on_command_line():
        assert str(fg.InputError(f"give {mention}")) == f"give {as_flag}"


QUOTED = "otters --skip-bad --vocab hum"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: fg.train(write("t.jsonl", ['{"text": "red"}', f'{{"text": "{QUOTED}'])),
        lambda: fg.load(write(f"{QUOTED}.arpa", [])),
        lambda: fg.wer({QUOTED: "a", "u": "a"}, {"u": "a"}),
        lambda: fg.CTCDecoder(["", "a"], hotwords=[QUOTED]),
    ],
)
def test_text_that_a_message_quotes_stays_as_it_is(mistake):
    with warnings.catch_warnings(), pytest.raises((fg.FastNgramError, fg.FastNgramWarning), match=QUOTED):
        warnings.simplefilter("error", fg.FastNgramWarning)
        mistake()


def test_the_library_names_options_only_through_flag():
    """Each mention must name a flag of some command and a keyword of some function."""
    all_flags = {name for command in command_surface().values() for name in command["flags"]}
    keywords = {parameter[0] for parameters in python_surface().values() for parameter in parameters or ()}
    in_shell_commands = {"--memory-limit", "--text", "--upgrade", "--word-probs"}
    mentioned, literal = set(), set()
    for path in SOURCE.rglob("*.py"):
        if path.parent.name == "cli":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        exempt = {node.value for node in nodes if isinstance(node, ast.Expr)}  # docstrings
        for call in nodes:
            name = getattr(getattr(call, "func", None), "id", None)
            if name in ("flag", "flag_or_keyword", "option"):
                exempt.update(ast.walk(call))
            if name == "flag" and isinstance(call.args[0], ast.Constant):
                default = call.args[0].value.removeprefix("--").replace("-", "_")
                mentioned.add(
                    (call.args[0].value, call.keywords[0].value.value if call.keywords else default)
                )
        texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in exempt]
        literal.update(name for text in texts for name in re.findall(r"--[a-z][a-z-]+", text))
    assert literal <= in_shell_commands
    assert len(mentioned) > 20
    assert [pair for pair in mentioned if pair[0] not in all_flags or pair[1] not in keywords] == []
