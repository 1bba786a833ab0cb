#!/usr/bin/env python3
"""The built-in scenario training-2048, as a SimPy user would write it: a process for each unit, and one for the job.

Usage: gang_simpy.py TRIALS

It prints the means with their standard errors, and the seconds that the trials took, as JSON.
"""

import json
import math
import random
import statistics
import sys
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import simpy

MINUTE, HOUR, DAY = 60, 3600, 86400
NODES, SIZE, OFFSET = 2080, 2048, 20
WORK, RESTART, DEADLINE = 30 * DAY, 6 * MINUTE, 38 * DAY
CENTRAL_EVERY, CENTRAL_COST, CENTRAL_RESTORE = 2 * HOUR, 3 * MINUTE, 4 * MINUTE
PEER_EVERY, PEER_COST, PEER_RESTORE = 10 * MINUTE, 8, 20

Process = Generator[simpy.Event, Any, None]
Law = Callable[[], float]


def exponential(mean: float) -> Law:
    return lambda: random.expovariate(1 / mean)


def lognormal(mean: float, sd: float) -> Law:
    variance = math.log1p((sd / mean) ** 2)
    mu, sigma = math.log(mean) - variance / 2, math.sqrt(variance)
    return lambda: random.lognormvariate(mu, sigma)


def weibull(mean: float, shape: float) -> tuple[Law, Law]:
    """The wait from an arbitrary moment, and the wait from a repair."""
    scale = mean / math.gamma(1 + 1 / shape)
    return lambda: scale * random.gammavariate(1 / shape, 1) ** (1 / shape), lambda: random.weibullvariate(scale, shape)


@dataclass
class Hazard:
    per: int
    first: Law
    every: Law
    detect: float
    repair: Law


HAZARDS = [
    Hazard(1, exponential(153.8 * DAY), exponential(153.8 * DAY), 2 * MINUTE, lognormal(24 * HOUR, 36 * HOUR)),
    Hazard(2, exponential(2000 * DAY), exponential(2000 * DAY), 2 * MINUTE, exponential(4 * HOUR)),
    Hazard(20, *weibull(500 * DAY, 0.7), 5 * MINUTE, lognormal(3 * HOUR, 3 * HOUR)),
]


class Cluster:
    def __init__(self) -> None:
        self.env = simpy.Environment()
        self.holds = [0] * NODES
        self.rank_of = {node: node for node in range(SIZE)}
        self.spares = set(range(SIZE, NODES))
        self.missing: set[int] = set()
        self.vacant: set[int] = set()
        self.emptied: set[int] = set()
        self.is_whole = self.env.event()
        self.central = self.peer = 0
        self.interruptions = 0
        self.job = self.env.process(self.run_job())
        for hazard in HAZARDS:
            for first in range(0, NODES, hazard.per):
                self.env.process(self.run_unit(hazard, range(first, first + hazard.per)))

    def run_unit(self, hazard: Hazard, nodes: range) -> Process:
        yield self.env.timeout(hazard.first())
        while True:
            broken = self.strike(nodes)
            yield self.env.timeout(hazard.detect)
            self.spares.update(broken)
            self.vacant.update(broken.values())
            self.fill_ranks()
            yield self.env.timeout(hazard.repair())
            for node in nodes:
                self.holds[node] -= 1
            self.fill_ranks()
            yield self.env.timeout(hazard.every())

    def strike(self, nodes: range) -> dict[int, int]:
        """Returns the rank of each node that had one."""
        for node in nodes:
            self.holds[node] += 1
        broken = {node: self.rank_of.pop(node) for node in nodes if node in self.rank_of}
        if broken and not self.missing:
            self.interruptions += self.env.now <= DEADLINE
            self.is_whole = self.env.event()
            self.job.interrupt()
        for rank in broken.values():
            self.missing.add(rank)
            self.emptied.add(rank)
            if (rank + OFFSET) % SIZE in self.emptied or (rank - OFFSET) % SIZE in self.emptied:
                self.peer = 0
        return broken

    def fill_ranks(self) -> None:
        if not self.vacant:
            return
        for rank, node in zip(sorted(self.vacant), sorted(node for node in self.spares if not self.holds[node])):
            self.spares.remove(node)
            self.vacant.remove(rank)
            self.missing.remove(rank)
            self.rank_of[node] = rank
        if not self.missing:
            self.is_whole.succeed()

    def run_job(self) -> Process:
        needs_restart = False
        while True:
            try:
                if needs_restart:
                    yield self.is_whole
                    restore = PEER_RESTORE if self.peer else CENTRAL_RESTORE if self.central else 0
                    yield self.env.timeout(RESTART + restore)
                    self.emptied.clear()
                yield from self.work(self.peer or self.central)
                return
            except simpy.Interrupt:
                needs_restart = True

    def work(self, saved: int) -> Process:
        for done in range(saved + PEER_EVERY, WORK, PEER_EVERY):
            # One timeout for the work and its checkpoint halves the events.
            if done % CENTRAL_EVERY == 0:
                yield self.env.timeout(PEER_EVERY + CENTRAL_COST)
                self.central, self.peer = done, 0
            else:
                yield self.env.timeout(PEER_EVERY + PEER_COST)
                self.peer = done
        yield self.env.timeout(PEER_EVERY)


def mean_and_error(values: list[float]) -> list[float]:
    return [statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values))]


def main() -> None:
    trials = int(sys.argv[1])
    random.seed(1)
    lengths: list[float] = []
    interruptions: list[float] = []
    started = time.perf_counter()
    for _ in range(trials):
        cluster = Cluster()
        cluster.env.run(cluster.job)
        lengths.append(cluster.env.now)
        interruptions.append(cluster.interruptions)
    result = {
        "seconds": time.perf_counter() - started,
        "makespan": mean_and_error([length for length in lengths if length <= DEADLINE]),
        "interruptions": mean_and_error(interruptions),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
