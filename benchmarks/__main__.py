"""``python -m benchmarks [SECTION ...]``: prints the tables of speed and memory."""

import argparse
import os
import platform
from importlib.metadata import version

import llvmlite.binding

from benchmarks import (
    _analyses,
    _engines,
    _extrapolation,
    _peers,
    _populations,
    _processes,
    _rules,
    _timing,
    _vector,
)

SECTIONS = {
    "peers": _peers.table,
    "games": _engines.other_games,
    "rivals": _engines.rivals,
    "users-rules": _rules.users_rules,
    "states": _rules.states,
    "assembly": _engines.assembly,
    "growth": _engines.growth,
    "sag": _engines.without_trembles,
    "start-up": _engines.start_up,
    "analysis": _analyses.analysis,
    "files": _analyses.files,
    "escapes": _analyses.escapes,
    "extrapolation": _extrapolation.table,
    "sweep-overhead": _analyses.sweep_overhead,
    "sweep-growth": _analyses.sweep_growth,
    "processes": _processes.table,
    "vector": _vector.table,
    "graphs": _populations.table,
    "graph-growth": _populations.growth,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--quick", action="store_true", help="only check that it runs")
options = parser.parse_args()
for name in set(options.sections) - set(SECTIONS):
    parser.error(f"there is no section {name!r}")
if options.quick:
    _timing.SCALE, _timing.REPEATS = 1e-3, 1

packages = ("numba", "numpy", "pettingzoo", "open_spiel", "quantecon")
processor = llvmlite.binding.get_host_cpu_name()
print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
print(", ".join(f"{package} {version(package)}" for package in packages))
for name in options.sections or SECTIONS:
    print(f"\n## {name}\n\n{SECTIONS[name]()}", flush=True)
