"""A stand-in for the part of CuPy that gpuflow uses. Kernels are built by g++ and run on the host.

Unlike CuPy, it checks each launch against the kernel's C++ signature. Its device has a set amount of
memory, and counts what is uploaded.
"""

import ctypes
import re
import subprocess
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

ARRAY_FUNCTIONS = ("asarray", "zeros", "empty", "cumsum", "argsort", "flatnonzero", "ascontiguousarray")


class DeviceArray(np.ndarray):
    """Marks memory as the device's, so that a host array given to a kernel is caught."""


def kernel_names(source):
    return re.findall(r"__global__ void (\w+)", source)


def build(source, options, folder, flags=()):
    exports = "".join(f"EXPORT({name})\n" for name in kernel_names(source))
    source = re.sub(r"__shared__ (\w+) (\w+);", r"\1& \2 = shared_memory<\1>();", source)
    library = Path(folder) / "kernels.so"
    command = ["g++", "-std=c++17", "-O1", "-g", "-shared", "-fPIC", "-pthread", "-ffp-contract=off"]
    command += ["-Wall", "-Werror", "-include", str(Path(__file__).with_name("shim.h")), *flags]
    command += [option for option in options if option.startswith("-D")]
    subprocess.run([*command, "-x", "c++", "-", "-o", library], input=source + exports, text=True, check=True)
    return library


class Kernel:
    def __init__(self, library, name, most_threads):
        self.most_threads = most_threads
        signature = getattr(library, f"signature_{name}")
        signature.restype = ctypes.c_char_p
        self.name, self.types, self.run = name, signature().decode().split(), getattr(library, f"run_{name}")

    def __call__(self, blocks, threads, arguments):
        assert blocks[0] > 0 and 0 < threads[0] <= 1024
        given, values = [], []
        for argument in arguments:
            is_array = isinstance(argument, DeviceArray)
            assert is_array or isinstance(argument, np.generic), f"{self.name} was given {type(argument)}"
            assert not is_array or argument.flags.c_contiguous, "kernels get no strides"
            given.append("*" * is_array + argument.dtype.str[1:])
            values.append(np.array(argument.ctypes.data, np.uintp) if is_array else np.array(argument))
        assert given == self.types, f"{self.name} takes {self.types}, not {given}"
        pointers = (ctypes.c_void_p * len(values))(*(each.ctypes.data for each in values))
        self.run(blocks[0], min(threads[0], self.most_threads), pointers)


class Memory:
    def __init__(self, size):
        self.size, self.used, self.peak, self.uploaded = size, 0, 0, 0

    def allocated(self, array):
        if self.used + array.nbytes > self.size:
            raise MemoryError
        self._add(array.nbytes)
        weakref.finalize(array, self._add, -array.nbytes)
        return array.view(DeviceArray)

    def _add(self, size):
        self.used += size
        self.peak = max(self.peak, self.used)


def _on_device(function, memory):
    def wrapped(*arguments, **options):
        if function is not np.asarray:
            assert not any(type(each) is np.ndarray for each in arguments), "CuPy refuses host arrays"
        # A copy of its own, so that AddressSanitizer guards both of its ends.
        array = np.array(function(*arguments, **options), order="C")
        memory.uploaded += array.nbytes * (function is np.asarray)
        if function is np.empty:
            array.fill(0x5A5A5A5A)
        return memory.allocated(array)

    return wrapped


def _array_at(shape, dtype, memory):
    pointer, size = memory
    return np.frombuffer((ctypes.c_char * size).from_address(pointer), dtype, shape[0]).view(DeviceArray)


def host_cupy(library_path=None, memory_bytes=8 << 30, most_threads=3):
    """`library_path` is a build made beforehand. Without it, the source is built when it is given.

    Blocks are cut down to `most_threads`, which is quicker. The kernels stride by the size that they get.
    """
    memory = Memory(memory_bytes)

    def raw_module(code, options):
        with tempfile.TemporaryDirectory() as folder:
            library = ctypes.CDLL(str(library_path or build(code, options, folder)))
        return SimpleNamespace(get_function=lambda name: Kernel(library, name, most_threads))

    runtime = SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceProperties=lambda _: {"name": b"the host"},
        memGetInfo=lambda: (memory.size - memory.used, memory.size),
    )
    cuda = SimpleNamespace(
        runtime=runtime,
        get_current_stream=lambda: SimpleNamespace(ptr=0, synchronize=lambda: None),
        UnownedMemory=lambda pointer, size, owner: (pointer, size),
        MemoryPointer=lambda memory, offset: memory,
    )
    return SimpleNamespace(
        RawModule=raw_module,
        cuda=cuda,
        memory=memory,
        get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        ndarray=_array_at,
        asnumpy=np.array,
        **{name: _on_device(getattr(np, name), memory) for name in ARRAY_FUNCTIONS},
    )
