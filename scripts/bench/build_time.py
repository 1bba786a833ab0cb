#!/usr/bin/env python3
"""Measures the build times of HEAD against those of an older commit, and exits 1 if a target is missed.

Each commit gets a clean checkout and its downloads. Then `cargo build --release` is timed cold, and again after an edit
to the report's page. Run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from bench import ROOT, missed, show

# The last commit at which the controller was one crate, and `release` was fully optimised.
BASELINE = "6fad6cd"
# The edit changes this expression, in whichever file it is.
STYLE = 'include_str!("style.css")'
MARK = "edited to time a rebuild"
# These would bring in a cache, or other settings than a newcomer's.
FOREIGN_SETTINGS = ("CARGO_BUILD_", "CARGO_INCREMENTAL", "CARGO_PROFILE_", "CARGO_TARGET_DIR", "RUSTC_", "RUSTFLAGS")


@dataclass
class BuildSeconds:
    cold: float
    rebuild: float


def run(folder: Path, *command: str) -> str:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(FOREIGN_SETTINGS)}
    ended = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    if ended.returncode != 0:
        sys.exit(f"`{' '.join(command)}` failed")
    return ended.stdout.strip()


def check_out(commit: str, folder: Path) -> None:
    full_name = run(ROOT, "git", "rev-parse", "--verify", f"{commit}^{{commit}}")
    run(ROOT, "git", "clone", "--quiet", "--shared", "--no-checkout", ".", str(folder))
    run(folder, "git", "checkout", "--quiet", "--detach", full_name)
    run(folder, "cargo", "fetch", "--locked", "--quiet")


def find_report(folder: Path) -> Path:
    for path in sorted(folder.glob("**/report/**/*.rs")):
        if STYLE in path.read_text():
            return path
    sys.exit(f"no file of the report has {STYLE}")


def edit(report: Path) -> None:
    """Changes what the page says and moves every line of its file, as a real edit does."""
    report.write_text("\n" + report.read_text().replace(STYLE, f'concat!({STYLE}, "/* {MARK} */")'))


def time_build(folder: Path) -> float:
    started = time.monotonic()
    run(folder, "cargo", "build", "--release", "--frozen", "--quiet")
    return time.monotonic() - started


def measure(commit: str, folder: Path, report: Path) -> BuildSeconds:
    cold = time_build(folder)
    show(f"{commit}, cold build, s", cold)

    edit(report)
    rebuild = time_build(folder)
    if MARK.encode() not in (folder / "target/release/cofail").read_bytes():
        sys.exit(f"the edit of {report} did not reach the program")
    show(f"{commit}, rebuild after an edit to a report, s", rebuild)
    return BuildSeconds(cold, rebuild)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=BASELINE, help=f"the commit to compare with ({BASELINE})")
    baseline = parser.parse_args().commit

    with tempfile.TemporaryDirectory() as scratch:
        old = Path(scratch, "old")
        new = Path(scratch, "new")
        check_out(baseline, old)
        check_out("HEAD", new)
        old_report = find_report(old)
        new_report = find_report(new)

        after = measure("HEAD", new, new_report)
        before = measure(baseline, old, old_report)

    show("cold build, ratio of times", after.cold / before.cold, most=0.6)
    show("rebuild, ratio of times", after.rebuild / before.rebuild, most=0.25)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
