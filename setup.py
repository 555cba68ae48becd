"""Compile every kernel. All other package settings are in pyproject.toml.

FASTNGRAM_CHECKED=1 turns bounds checks on; FASTNGRAM_ABI3=0 builds for the running Python alone.
"""

import os
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("FASTNGRAM_CHECKED") == "1"
ABI3 = os.environ.get("FASTNGRAM_ABI3") != "0" and not sysconfig.get_config_var("Py_GIL_DISABLED")
SHARED_RUNTIME = "fastngram.base._cython"  # one copy of Cython's memoryview code for all kernels

# Fused multiply-adds would make results depend on the processor.
FLAGS = (
    ["/O2"]
    if sys.platform == "win32"
    else ["-O3", "-funroll-loops", "-ffp-contract=off", "-g1" if CHECKED else "-g0"]
)


# These get a twin with AVX2, where the processor may have it. base/processor.py chooses one on import.
TWICE = [
    f"src/fastngram/{name}.pyx"
    for name in (
        "text/_tokeniser",
        "text/_shared_parts",
        "smoothing/_logs",
        "tables/_packing",
        "scoring/table_scorer",
        "ctc/_beam",
    )
]
AVX2_FLAGS = ["/arch:AVX2"] if sys.platform == "win32" else ["-mavx2", "-mbmi", "-mbmi2"]
TARGET = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
IS_X86 = ("x86_64" in TARGET or "amd64" in TARGET) and "arm64" not in TARGET


def module_name(source: str) -> str:
    return ".".join(Path(source).with_suffix("").parts[1:])


def extension(name: str, source: str, flags: Sequence[str] = ()) -> Extension:
    return Extension(
        name,
        [source],
        include_dirs=["src/fastngram/base"],
        depends=["src/fastngram/base/machine.h"],
        extra_compile_args=[*FLAGS, *flags],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
        py_limited_api=ABI3,
    )


def translated(extensions: list[Extension], folder: str) -> list[Extension]:
    return cythonize(
        extensions,
        build_dir=f"build/{folder}-checked" if CHECKED else f"build/{folder}",
        include_path=["src"],
        nthreads=os.cpu_count()
        if sys.platform == "linux"
        else 0,  # elsewhere each would run this script anew
        shared_utility_qualified_name=SHARED_RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "embedsignature": True,
            "embedsignature.format": "clinic",  # which help() and inspect.signature() can read
            "binding": False,  # plain methods are much cheaper to call under the stable ABI
        },
    )


sources = [path.as_posix() for path in sorted(Path("src").rglob("*.pyx"))]
kernels = [extension(module_name(source), source) for source in sources]
kernels.append(extension(SHARED_RUNTIME, "src/fastngram/base/_cython.c"))
twins = [extension(f"{module_name(source)}_avx2", source, AVX2_FLAGS) for source in TWICE if IS_X86]
setup(
    ext_modules=translated(kernels, "generated") + translated(twins, "generated-avx2"),
    options={
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if ABI3 else {},
    },
)
