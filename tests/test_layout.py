"""The architecture, and the public surface."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

from release.surface import public_objects, python_surface

import fastngram as fg

PACKAGE = Path(fg.__file__).parent
SOURCE = Path(__file__).parents[1] / "src/fastngram"
LAYERS = (
    "pickles signatures base sample reference strings files records normalisation text tables storage em "
    "counts smoothing scoring models mixing automata loading runners training word_errors parameters "
    "lattices lists ctc rescoring documents comparing crosschecking compat cli"
)
EXPLAINED = r"(?m)^\s+(\w+, )*\**{}(, \w+)*( \(.*\))?:\s+\S"  # as in `bos, eos (bool, default True): Whether`


def imports_by_module():
    """Return the modules of ours that each imports, in Python or Cython, at its top or lazily."""
    files = [path for path in SOURCE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]
    names = {path: ".".join(path.relative_to(SOURCE).with_suffix("").parts) for path in files}
    for path in files:
        if path.suffix == ".pxd" and not path.with_suffix(".pyx").exists():
            names[path] += ".pxd"  # a Python module may have the same name
    imports = {name.removesuffix(".__init__"): set() for name in names.values()}
    statement = re.compile(r"(?m)^\s*from fastngram\.?(\S*) (c?)import (\([^)]*|.*)")
    for path, name in names.items():
        module = name.removesuffix(".__init__")
        code = path.read_text(encoding="utf-8")
        assert not re.search(r"(?m)^\s*(from \.|c?import fastngram\.)", code), path
        for package, is_cimport, imported in statement.findall(code):
            if is_cimport and f"{package}.pxd" in imports:
                package += ".pxd"
            for member in re.findall(r"\w+", re.sub(r" as \w+|#.*", "", imported)):
                submodule = f"{package}.{member}".lstrip(".")
                imports[module].add(submodule if submodule in imports else package)
        imports[module] -= {module, ""}
    return imports


def test_imports_run_one_way():
    rank = {name: i for i, name in enumerate(LAYERS.split())}
    imports = imports_by_module()
    assert "scoring.scorer" in imports["scoring.automaton"]  # a cimport
    for module, used in imports.items():
        if not module.startswith("__"):
            home = rank[module.split(".")[0]]
            assert [name for name in used if rank[name.split(".")[0]] > home] == [], module


def test_no_imports_make_a_circle():
    graphlib.TopologicalSorter(imports_by_module()).prepare()


def test_the_library_leaves_its_host_as_it_was():
    script = """if True:
        import csv, gc, os, tracemalloc
        import numpy
        def settings():
            return csv.field_size_limit(), gc.get_threshold(), dict(os.environ)
        before = settings()
        tracemalloc.start()
        import fastngram.base.arrays
        # Freeing a block of megabytes would move the thresholds of glibc's allocator.
        assert tracemalloc.get_traced_memory()[1] < 4e6
        tracemalloc.stop()
        import fastngram as fg
        with open("wide.csv", "w") as file:
            file.write('id,text\\n1,"' + "a, b " * 100_000 + '"\\n')
        assert fg.count("wide.csv", 1).tokens == 200_001
        assert settings() == before
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def private_names(tree):
    """The names with a leading underscore that a module defines, and those of other objects that it uses."""
    defined, used = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else used).add(node.attr)
    return defined, {name for name in used if re.match("_[a-z]", name)}


def test_a_rebuild_sees_every_cimport():
    """Cython does not follow `from folder cimport module`, so it would keep a stale kernel that crashes."""
    code = "".join(path.read_text(encoding="utf-8") for path in SOURCE.rglob("*.p[xy][dx]"))
    modules = set(re.findall(r"(?m)^from fastngram\.(\S+) cimport", code))
    assert (
        modules
        and [name for name in modules if not (SOURCE / f"{name.replace('.', '/')}.pxd").exists()] == []
    )


def test_no_folder_reaches_for_the_private_names_of_another():
    of_the_standard_library = {"_asdict", "_replace", "_fields", "_exit"}
    for folder in LAYERS.split():
        trees = [ast.parse(path.read_bytes()) for path in (PACKAGE / folder).rglob("*.py")]
        defined, used = set(), set()
        for own, others in map(private_names, trees):
            defined, used = defined | own, used | others
        assert used - defined <= of_the_standard_library, folder
        for node in (node for tree in trees for node in ast.walk(tree)):
            if isinstance(node, ast.ImportFrom) and re.match(rf"fastngram\.(?!{folder}\b)", node.module):
                assert "._" not in "".join(f"{node.module}.{alias.name} " for alias in node.names), folder


def test_help_explains_every_argument():
    things, unexplained = dict(public_objects()), []
    for name, parameters in python_surface().items():
        owner, _, member = name.rpartition(".")
        thing = things[name] if name in things else getattr(things[owner], member, None)
        if parameters is None and not isinstance(thing, (type, property)):
            continue
        documented = thing.__mro__[:-1] if inspect.isclass(thing) else [thing]
        text = "\n".join(each.__doc__ or "" for each in documented)
        assert text.strip(), name
        unexplained += [(name, p) for p, _, _ in parameters or () if not re.search(EXPLAINED.format(p), text)]
    assert unexplained == []


def modules_of_command(*arguments):
    script = """if True:
        import atexit, sys
        from fastngram.__main__ import main
        atexit.register(lambda: print(*sys.modules))
        main()
    """
    command = [sys.executable, "-c", script, *map(str, arguments)]
    modules = subprocess.check_output(command, text=True, encoding="utf-8").splitlines()[-1].split()
    return [name.removeprefix("fastngram.") for name in modules if name.startswith("fastngram")]


def test_rescoring_a_list_imports_only_what_it_runs(model_file, samples):
    modules = modules_of_command("rescore", model_file, samples / "nbest.jsonl", "-o", "best.txt")
    assert "rescoring.rescore" in modules and len(modules) <= 160
    needless = (
        "automata",
        "counts",
        "ctc",
        "em",
        "lattices",
        "mixing",
        "smoothing",
        "training",
        "word_errors",
    )
    assert {name for name in modules if "." in name and name.split(".")[0] in needless} == {
        "counts.hash_counter",  # which finds repeated ids
        "lattices.detection",
        "word_errors.options",
    }


def test_the_reference_imports_nothing_compiled():
    script = "import sys, fastngram.reference; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True, encoding="utf-8").split()
    assert "numpy" not in modules
    assert all(name.startswith("fastngram.reference") for name in modules if name.startswith("fastngram."))


def test_public_names_exist_and_type_checkers_see_them():
    stub = (PACKAGE / "__init__.pyi").read_text(encoding="utf-8")
    assert all(getattr(fg, name).__doc__ and f"{name} as {name}" in stub for name in fg.__all__)
    assert (PACKAGE / "py.typed").exists()


def test_reprs_say_what_an_object_holds(model, samples):
    assert repr(model) == "<Model: kneser-ney, order 3, 1,315 words>"
    assert repr(fg.count(["a b"])) == "<Counts of order 3: 3 tokens, 5 words>"
    assert "60 utterances" in repr(fg.read_nbest(samples / "nbest.jsonl"))
