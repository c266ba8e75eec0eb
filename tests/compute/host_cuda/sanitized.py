"""Run by the tests in a process that has a sanitizer preloaded: `python -m ... LIBRARY CASES`.

The CPU's answers come in a file, so that Numba's code stays out of the sanitizer's way.
"""

import pickle
import sys
from pathlib import Path

from gpuflow.compute.cuda import backend as cuda_backend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.cuda.device import Device
from tests.compute.host_cuda.host_cupy import host_cupy

if __name__ == "__main__":
    cuda_backend.INITIAL_RECORDS = 64
    backend = CudaBackend(Device(host_cupy(sys.argv[1])), chunk_points=2500, chunk_crossings=7000)
    cases = pickle.loads(Path(sys.argv[2]).read_bytes())
    same = sum(backend.sum_flows(*inputs).same_as(expected) for inputs, expected in cases)
    print(f"{same} of {len(cases)} the same")
