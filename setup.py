"""Compile every kernel. All other package settings are in pyproject.toml.

FASTNGRAM_CHECKED=1 turns bounds checks on; FASTNGRAM_ABI3=0 builds for the running Python alone.
"""

import os
import sys
import sysconfig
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


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source],
        include_dirs=["src/fastngram/base"],
        depends=["src/fastngram/base/machine.h"],
        extra_compile_args=FLAGS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
        py_limited_api=ABI3,
    )


kernels = [
    extension(".".join(path.with_suffix("").parts[1:]), path.as_posix())
    for path in sorted(Path("src").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        [*kernels, extension(SHARED_RUNTIME, "src/fastngram/base/_cython.c")],
        build_dir="build/checked" if CHECKED else "build/generated",
        include_path=["src"],
        shared_utility_qualified_name=SHARED_RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,  # plain methods are much cheaper to call under the stable ABI
        },
    ),
    options={
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if ABI3 else {},
    },
)
