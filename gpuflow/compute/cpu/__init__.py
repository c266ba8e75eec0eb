"""The CPU back end, and the means to compile Numba kernels and run them in threads."""
