"""Runs every benchmark, each in a process of its own. ``--tiny`` only shows that they work."""

import os
import platform
import subprocess
import sys
from importlib.metadata import distributions

PARTS = [
    ("rivals", "0"),
    ("rivals", "1"),
    ("scale", "0"),
    ("structure", "0"),
    ("views", "0"),
    ("long_lines", "0"),
    ("strict", "0"),
    ("batches", "0"),
    ("records", "0"),
]

packages = ", ".join(
    f"{name} {installed.version}"
    for name in ("numpy", "simpy", "xdevs", "salabim", "ciw", "cimba")
    for installed in distributions(name=name)
)
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
print(packages, flush=True)
for module, interpreted in PARTS:
    print(f"\n## {module}\n", flush=True)
    subprocess.run(
        [sys.executable, "-m", f"benchmarks.{module}", *sys.argv[1:]],
        env=os.environ | {"CONVENTIONS_INTERPRETED": interpreted},
        check=True,
    )
