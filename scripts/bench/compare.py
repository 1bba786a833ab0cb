#!/usr/bin/env python3
"""Times two cofail programs in turns on the benchmarks, and exits 1 if the second is over 5% slower on one.

A shared machine's speed changes by a third within seconds, so a ratio is the median over rounds, each of which times
both programs back to back. The longest benchmarks run with fewer trials than in bench.py.
Run it on an idle Linux machine.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from bench import FLEET_200, FLEET_300, FLEET_5000, GRID_5000, SPEED

MAX_RATIO = 1.05
# Two rounds let each program go first once.
MIN_ROUNDS = 2


@dataclass
class Times:
    """One program's seconds on one benchmark, round by round. The CPU's include those of the daemons."""

    program: Path
    wall: list[float] = field(default_factory=list)
    cpu: list[float] = field(default_factory=list)

    def measure(self, words: list[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            cpu_before = cpu_of_children()
            started = time.monotonic()
            ended = subprocess.run([self.program, *words, "--json"], cwd=folder, capture_output=True, check=False)
            self.wall.append(time.monotonic() - started)
            self.cpu.append(cpu_of_children() - cpu_before)
        if ended.returncode != 0:
            sys.exit(f"{self.program} {' '.join(words)} failed:\n{ended.stderr.decode()}")


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def benchmarks() -> dict[str, list[str]]:
    commands = {
        "predict": ["predict", "testbed-20"],
        "predict-tasks": ["predict", "--set=tasks=20000"],
        "predict-mixed": ["predict", "mixed-20"],
        "predict-large": ["predict", *FLEET_5000],
        "simulate": ["simulate", "--threads=1", "--trials=5000", *SPEED],
        "simulate-large": ["simulate", "--trials=16", *FLEET_5000],
        "optimize": ["optimize", "mixed-20"],
        "optimize-200": ["optimize", FLEET_200, "--set=deadline=700"],
        "run": ["run"],
        "run-long": ["run", "--trials=3000", *SPEED],
        "run-200": ["run", FLEET_200, "--trials=100"],
        "run-300": ["run", FLEET_300, "--trials=100"],
        "reproduce": ["reproduce", "--only=fig3", "--trials=100"],
    }
    if "COFAIL_DATA" in os.environ:
        commands["fit"] = ["fit", "failures", str(Path(os.environ["COFAIL_DATA"]).resolve() / GRID_5000)]
    return commands


def take_turns(before: Times, after: Times, words: list[str], seconds: float) -> None:
    order = [before, after]
    deadline = time.monotonic() + seconds
    while len(before.wall) < MIN_ROUNDS or time.monotonic() < deadline:
        for times in order:
            times.measure(words)
        order.reverse()


def median_ratio(after: list[float], before: list[float]) -> float:
    return median(new / old for new, old in zip(after, before, strict=True))


def main() -> int:
    commands = benchmarks()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path, help="the program to compare with")
    parser.add_argument("after", type=Path, help="the program to judge")
    parser.add_argument("names", nargs="*", metavar="benchmark", help=f"only these, of: {', '.join(commands)}")
    parser.add_argument("--seconds", type=float, default=20, help="start rounds of a benchmark for this long (20)")
    arguments = parser.parse_args()

    for program in (arguments.before, arguments.after):
        if not program.is_file() or not os.access(program, os.X_OK):
            parser.error(f"{program} is not a program")
    for name in arguments.names:
        if name not in commands:
            parser.error(f"no benchmark `{name}`" + (" without COFAIL_DATA" if name == "fit" else ""))
    if not arguments.names and "fit" not in commands:
        print("SKIPPED: `fit` needs the real files in COFAIL_DATA")

    missed = False
    print(f"{'benchmark':16} {'rounds':>6} {'before, s':>10} {'after, s':>10} {'ratio':>7} {'of CPU':>7}")
    for name in arguments.names or commands:
        before = Times(arguments.before.resolve())
        after = Times(arguments.after.resolve())
        take_turns(before, after, commands[name], arguments.seconds)

        ratio = median_ratio(after.wall, before.wall)
        cpu_ratio = median_ratio(after.cpu, before.cpu)
        seconds = f"{median(before.wall):10.3f} {median(after.wall):10.3f}"
        row = f"{name:16} {len(after.wall):6} {seconds} {ratio:7.3f} {cpu_ratio:7.3f}"
        if ratio > MAX_RATIO:
            missed = True
            row += "  MISSED"
        print(row, flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
