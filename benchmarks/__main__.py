"""Runs each benchmark in a process of its own, so that its peak memory is its own."""

import pkgutil
import platform
import subprocess
import sys

import llvmlite.binding

import benchmarks
from modelcap.parallel import thread_count

names = [
    module.name
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if module.name not in ("__main__", "harness")
]
chosen = sys.argv[1:] or names
if unknown := set(chosen) - set(names):
    sys.exit(f"no benchmark is called {', '.join(unknown)}; choose from {', '.join(names)}")

vectors = "AVX-512" if llvmlite.binding.get_host_cpu_features().get("avx512f") else "no AVX-512"
processor = f"{llvmlite.binding.get_host_cpu_name()} ({vectors})"
print(f"{processor}, {thread_count()} cores, Python {platform.python_version()}", flush=True)
codes = [subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in chosen]
sys.exit(max(codes))
