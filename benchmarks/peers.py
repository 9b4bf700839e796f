"""An M/M/1 queue at load 0.9 in each tool that steadysim is compared with.

Each function simulates about that many customers, and returns how many it did.
"""

import random

import numba
import numpy as np
import simpy

LOAD = 0.9
MEAN_WAIT = LOAD / (1 - LOAD)


@numba.njit
def _waits(rng: np.random.Generator, wait: float, out: np.ndarray) -> float:
    for index in range(len(out)):
        out[index] = wait
        wait = max(wait + rng.standard_exponential() - rng.standard_exponential() * (1 / LOAD), 0)
    return wait


def bare_loop(customers: int) -> int:
    """It only draws the variates and computes the waits, from numpy's fastest generator."""
    rng, out, wait = np.random.Generator(np.random.SFC64(1)), np.empty(32_768), 0.0
    for _ in range(rounds := customers // len(out)):
        wait = _waits(rng, wait, out)
    return rounds * len(out)


def textbook_simpy(customers: int) -> int:
    """A Resource, and a process for each customer."""
    env, waits = simpy.Environment(), []
    server = simpy.Resource(env)

    def customer() -> object:
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(random.expovariate(1))

    def arrivals() -> object:
        while True:
            yield env.timeout(random.expovariate(LOAD))
            env.process(customer())

    env.process(arrivals())
    env.run(until=customers / LOAD)
    return len(waits)


def ciw_queue(customers: int) -> int:
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
    )
    ciw.Simulation(network).simulate_until_max_customers(customers)
    return customers


def cimba_queue(customers: int) -> int:
    import cimba
    from cimba_model import Queue

    window = cimba.Window(warmup=0, duration=customers / LOAD)
    cimba.Experiment(Queue(), replications=1, window=window, seed=1).run()
    return customers


def kim_covers(seed: int, method: str, nskip: int) -> bool:
    """Whether kim-convergence's interval, at 10% precision, holds the true mean."""
    import json

    from kim_convergence import run_length_control

    rng, wait = np.random.Generator(np.random.SFC64(seed)), 0.0

    def trajectory(count: int) -> np.ndarray:
        nonlocal wait
        out = np.empty(count)
        wait = _waits(rng, wait, out)
        return out

    report = run_length_control(
        trajectory,
        relative_accuracy=0.1,
        maximum_run_length=10_000_000,
        maximum_equilibration_step=5_000_000,
        nskip=nskip,
        confidence_interval_approximation_method=method,
        fp="return",
        fp_format="json",
    )
    found = json.loads(report)
    return bool(abs(found["mean"] - MEAN_WAIT) <= found["upper_confidence_limit"])
