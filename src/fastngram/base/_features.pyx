"""Whether the kernels may use AVX2 on this processor."""

from fastngram.base.machine cimport choose_paths

AVX2 = choose_paths()
