"""The back ends that run kernels over tracks."""
