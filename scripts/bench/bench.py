#!/usr/bin/env python3
"""Measures cofail against its speed and memory targets, and exits 1 if one is missed.

Usage: scripts/bench/bench.py [PART ...]

It builds the `dist` profile. Run it on an idle Linux machine. The part `simgrid` needs g++ and libsimgrid-dev, and the
part `simpy` the Python package of that name.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
COFAIL = ROOT / "target/dist/cofail"
FLEET_200 = str(HERE / "fleet-200.toml")
FLEET_300 = str(ROOT / "controller/tests/samples/fleet-300.toml")
FLEET_5000 = [
    FLEET_300,
    "--set=tasks=1000000",
    "--set=nodes.hp.names=hp[01-1500]",
    "--set=nodes.standard.names=std[001-3500]",
]
GRID_5000 = "failures/g5k06-event_trace.tab.xz"
SPEED = ["--set", "policy.kind=speed"]
missed: list[str] = []


@dataclass
class Measurement:
    result: Any
    seconds: float
    controller_mb: float
    daemon_mb: float
    total_mb: float


def field_mb(path: str, key: str) -> float:
    """One `key: N kB` line of a file in /proc, or 0 once the process is gone."""
    try:
        lines = Path(path).read_text().splitlines()
    except OSError:
        return 0
    return sum(int(line.split()[1]) for line in lines if line.startswith(key)) / 1024


def children(process: int) -> list[str]:
    try:
        return Path(f"/proc/{process}/task/{process}/children").read_text().split()
    except OSError:
        return []


def cofail(*words: str) -> Measurement:
    """Runs cofail. A daemon's memory is its peak RSS, and the total counts shared pages once (PSS)."""
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/result", "w+") as output:
        started = sampled = time.monotonic()
        process = subprocess.Popen([COFAIL, *words, "--json"], cwd=folder, stdout=output)
        daemon = total = 0.0
        while (ended := os.wait4(process.pid, os.WNOHANG))[0] == 0:
            time.sleep(0.002)
            if time.monotonic() > sampled + 1:
                daemons = children(process.pid)
                daemon = max([daemon] + [field_mb(f"/proc/{pid}/status", "VmHWM") for pid in daemons])
                shares = [field_mb(f"/proc/{pid}/smaps_rollup", "Pss:") for pid in [str(process.pid), *daemons]]
                total = max(total, sum(shares))
                sampled = time.monotonic() + len(daemons) / 50
        seconds = time.monotonic() - started
        if ended[1] != 0:
            sys.exit(f"cofail {' '.join(words)} failed")
        output.seek(0)
        return Measurement(json.load(output), seconds, ended[2].ru_maxrss / 1024, daemon, total)


def show(what: str, value: float, least: float | None = None, most: float | None = None) -> None:
    target = f"at least {least}" if least is not None else f"at most {most}" if most is not None else ""
    met = (least is None or value >= least) and (most is None or value <= most)
    if not met:
        missed.append(what)
    print(f"{what:66} {value:10.5g}  {target} {'' if met else 'MISSED'}".rstrip(), flush=True)


def best_seconds(*words: str) -> float:
    return min(cofail(*words).seconds for _ in range(3))


def theory() -> None:
    base = best_seconds("predict", "testbed-20")
    show("predict testbed-20, s", base, most=0.2)
    show("ten times the tasks, ratio of times", best_seconds("predict", "--set", "tasks=20000") / base, most=2)
    rows = json.loads((ROOT / "crates/analysis/tests/expected.json").read_text())
    commands = [[row["scenario"].removesuffix(".toml"), *(f"--set={key}" for key in row["set"])] for row in rows]
    show("slowest reference row, s", max(best_seconds("predict", *words) for words in commands), most=2)


def default() -> None:
    run = cofail("run")
    show("default run, s", run.seconds, most=10)
    show("default run, twin agreement", run.result["emulated"]["twin_agreement"], least=0.99)


def repair() -> None:
    base = cofail("run").seconds
    for scenario, most in (("training-20", 10), ("restless-8", None)):
        run = cofail("run", scenario)
        show(f"run {scenario}, s", run.seconds)
        show(f"run {scenario}, times the default run", run.seconds / base, most=most)
        show(f"run {scenario}, twin agreement", run.result["emulated"]["twin_agreement"], least=0.99)


def simgrid() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/simgrid"
        subprocess.run(["g++", "-O2", "-std=c++17", HERE / "simgrid.cpp", "-lsimgrid", "-o", program], check=True)
        fastest = ["--log=root.thres:critical", "--cfg=contexts/stack-size:64", "--cfg=contexts/guard-size:0"]
        theirs = json.loads(subprocess.check_output([program, "1000", *fastest]))
    rate = theirs["trials"] / theirs["seconds"]
    run = cofail("run", "--trials", "10000", *SPEED)
    expected = run.result["theory"]["reliability"]
    show("SimGrid, trials/s", rate)
    show("SimGrid, distance from theory", abs(theirs["successes"] / theirs["trials"] - expected), most=0.06)
    show("run, trials/s", 10000 / run.seconds)
    show("run, times SimGrid", 10000 / run.seconds / rate, least=2.5)
    show("run, twin agreement", run.result["emulated"]["twin_agreement"], least=0.995)
    gap = run.result["emulated"]["reliability"] - run.result["simulated"]["reliability"]
    show("run, distance from the twins", abs(gap), most=0.003)
    simulated = 50000 / best_seconds("simulate", "--threads", "1", "--trials", "50000", *SPEED)
    show("simulate on one thread, trials/s", simulated)
    show("simulate on one thread, times SimGrid", simulated / rate, least=100)


def memory() -> None:
    short, long = cofail("run", "--trials=3000"), cofail("run", "--trials=30000")
    show("largest daemon over 3,000 trials, MB", short.daemon_mb, most=20)
    show("largest daemon over 30,000 trials, MB", long.daemon_mb, most=20)
    show("controller over 3,000 trials, MB", short.controller_mb)
    show("controller over 30,000 trials, MB", long.controller_mb)
    show("ten times the trials, ratio of daemon memory", long.daemon_mb / short.daemon_mb, most=1.1)
    show("ten times the trials, ratio of controller memory", long.controller_mb / short.controller_mb, most=1.1)


def scale() -> None:
    run = cofail("run", FLEET_200)
    show("200 nodes, 500 trials, s", run.seconds, most=120)
    show("200 nodes, all processes, MB", run.total_mb, most=3000)
    show("200 nodes, twin agreement", run.result["emulated"]["twin_agreement"], least=0.99)


def fleet300() -> None:
    run = cofail("run", FLEET_300)
    unmoved = cofail("simulate", FLEET_300, "--trials=500", "--set=policy.kind=none").result["simulated"]
    show("300 nodes, 500 trials, s", run.seconds)
    show("300 nodes, all processes, MB", run.total_mb)
    show("300 nodes, theory", run.result["theory"]["reliability"])
    show("300 nodes, emulated", run.result["emulated"]["reliability"])
    show("300 nodes, twin agreement", run.result["emulated"]["twin_agreement"], least=0.99)
    show("300 nodes, makespan against no policy", run.result["emulated"]["makespan"] / unmoved["makespan"], most=0.6)


def large() -> None:
    for command in (["predict"], ["simulate", "--trials=16"]):
        measured = cofail(*command, *FLEET_5000)
        show(f"5,000 nodes, {' '.join(command)}, s", measured.seconds)
        show(f"5,000 nodes, {' '.join(command)}, MB", measured.controller_mb, most=1000)
    calm = ["simulate", "--trials=4", *FLEET_5000, "--set=risk_groups=[]", "--set=nodes.*.failure=none"]
    moved, unmoved = (cofail(*calm, f"--set=policy.kind={kind}").result["simulated"] for kind in ("speed", "none"))
    show("5,000 nodes, makespan against no policy", moved["makespan"] / unmoved["makespan"], most=0.6)


def search() -> None:
    found = cofail("optimize", "mixed-20")
    show("optimize mixed-20, s", found.seconds, most=10)
    show("optimize mixed-20, reliability", found.result["theory"]["reliability"], least=0.843)
    show("optimize 200 nodes, s", cofail("optimize", FLEET_200, "--set=deadline=700").seconds, most=120)


def simpy() -> None:
    trials = 200
    theirs = json.loads(subprocess.check_output([sys.executable, HERE / "gang_simpy.py", str(trials)]))
    rate = trials / theirs["seconds"]
    command = ["simulate", "training-2048", "--threads=1", "--trials=10000"]
    ours = cofail(*command).result["simulated"]
    for key in ("makespan", "interruptions"):
        mean, error = theirs[key]
        show(f"SimPy, {key}, standard errors from ours", abs(mean - ours[key]) / error, most=4)
    simulated = 10000 / best_seconds(*command)
    show("SimPy, trials/s", rate)
    show("simulate training-2048 on one thread, trials/s", simulated)
    show("simulate training-2048 on one thread, times SimPy", simulated / rate, least=200)


def failure_cost(what: str, trials: int, *settings: str) -> float:
    """Microseconds for each interruption of `training-2048`, with no deadline, on one thread."""
    sets = [f"--set={setting}" for setting in ("deadline=none", *settings)]
    run = cofail("simulate", "training-2048", "--threads=1", f"--trials={trials}", *sets)
    cost = 1e6 * run.seconds / trials / float(run.result["simulated"]["interruptions"])
    show(f"{what}, µs an interruption", cost)
    show(f"{what}, MB", run.controller_mb, most=1000)
    return cost


def gangs() -> None:
    base = failure_cost("2,048 ranks", 10000)
    often = failure_cost("600 times the checkpoints", 10000, "gang.peer.every=1s", "gang.peer.cost=10ms")
    show("600 times the checkpoints, ratio of costs", often / base, most=2)
    large = ["nodes.0.names=gpu[1-100000]", "gang.size=98400"]
    # A failure then comes every three minutes, and the job ends only if it recovers far sooner.
    nimble = ["hazards.*.detect=5s", "gang.restart=10s", "gang.peer={every=20, cost=0.2, restore=1, offset=20}"]
    show("100,000 nodes, ratio of costs", failure_cost("100,000 nodes", 100, *large, *nimble) / base, most=3)
    rarer = {"server": "7690d", "rack": "100000d", "pod switch": "25000d"}
    sturdy = [f"hazards.{name}.every.mean={mean}" for name, mean in rarer.items()]
    as_many = failure_cost("100,000 nodes, as many failures", 10000, *large, *sturdy)
    show("100,000 nodes, as many failures, ratio of costs", as_many / base, most=2)


def traces() -> None:
    if "COFAIL_DATA" not in os.environ:
        print("SKIPPED: the part `traces` needs the real files in COFAIL_DATA")
        return
    fitted = cofail("fit", "failures", str(Path(os.environ["COFAIL_DATA"]).resolve() / GRID_5000))
    show("fit failures on Grid'5000, s", fitted.seconds, most=3)
    show("fit failures on Grid'5000, MB", fitted.controller_mb, most=200)


def paper() -> None:
    show("reproduce, s", cofail("reproduce").seconds, most=300)


def figure3() -> None:
    cells = [cell for cell in cofail("reproduce", "--only=fig3", "--trials=10000").result["cells"] if cell["emulated"]]
    show("Fig. 3, distance from theory", max(abs(cell["emulated"] - cell["ours"]) for cell in cells), most=0.015)
    show("Fig. 3, distance from the twins", max(abs(cell["emulated"] - cell["twins"]) for cell in cells), most=0.003)


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part
    for part in [theory, default, repair, simgrid, memory, scale, fleet300, large, search]
    + [simpy, gangs, traces, paper, figure3]
}


def main() -> int:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(f"{__doc__}\nParts: {', '.join(PARTS)}")
    subprocess.run(["cargo", "build", "--profile", "dist", "--quiet"], cwd=ROOT, check=True)
    for name in names:
        PARTS[name]()
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
