"""Everything that adapts numba: how kernels are compiled, cached, passed data and timed."""
