"""numba kernels: arrays and numbers in, arrays out. They know no spec or class above them.

Inner loops run across paths or nodes, without branches or library calls, so that LLVM turns
them into vector instructions. `tests/twins.py` holds their plain NumPy twins.
"""
