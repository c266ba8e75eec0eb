"""The CUDA back end, which runs the kernels of flows.cu through CuPy."""
