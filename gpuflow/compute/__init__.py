"""The CPU and CUDA back ends, and the kernels that features share."""
