"""An example of your own model: `steadysim run bank.py:bank --set tellers=3`."""

from collections.abc import Generator

import simpy

from steadysim import Sim

Process = Generator[simpy.Event, None, None]


def bank(sim: Sim, tellers: int = 2, arrival_rate: float = 1.6) -> Process:
    """An M/M/c queue. With the defaults, the mean wait is 16/9."""
    env = sim.env
    desk = simpy.Resource(env, tellers)
    gap = sim.sampler("arrivals", "exponential", scale=1 / arrival_rate)
    service = sim.sampler("service", "exponential", scale=1.0)
    wait = sim.tally("wait")
    sim.watch(desk, "desk")

    def customer() -> Process:
        arrived = env.now
        with desk.request() as turn:
            yield turn
            wait(env.now - arrived)
            yield env.timeout(service())

    while True:
        yield env.timeout(gap())
        env.process(customer())
