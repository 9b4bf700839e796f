"""Watched levels against books that the customers keep themselves, at whole times."""

import random

import numpy as np
import pytest
import simpy

END = 600


def at_each_time(found, name):
    return np.repeat(found[name], found[f"{name}/weights"].astype(int))


def run_to_the_end(sim, own_run):
    sim.env.timeout(END)
    if own_run == "run":
        sim.env.run()
    while own_run == "step" and sim.env.peek() <= END:
        sim.env.step()


@pytest.mark.parametrize("own_run", [None, "run", "step"])
@pytest.mark.parametrize("kind", [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource])
def test_resource_with_ties_reneging_and_preemption(start, read, kind, own_run):
    queue, busy, fates = np.zeros(END), np.zeros(END), set()
    draw = random.Random(5).randrange

    def model(sim):
        env, desk = sim.env, kind(sim.env, 2)
        sim.watch(desk, "desk")

        def customer(arrives):
            yield env.timeout(arrives)
            served = None
            with desk.request(*([] if kind is simpy.Resource else [draw(3)])) as turn:
                try:
                    yield turn | env.timeout(draw(8))
                    fates.add("served" if turn.triggered else "reneged")
                    if turn.triggered:
                        served = env.now
                        yield env.timeout(draw(6))
                except simpy.Interrupt:
                    fates.add("preempted")
            served = env.now if served is None else served
            queue[arrives:served] += 1
            busy[served : env.now] += 1

        for _ in range(450):
            env.process(customer(draw(END - 20)))
        run_to_the_end(sim, own_run)

    found = read(start(model), 10**6, segments=True)
    np.testing.assert_equal(at_each_time(found, "desk.queue"), queue)
    np.testing.assert_equal(at_each_time(found, "desk.busy"), busy)
    assert len(fates) == (3 if kind is simpy.PreemptiveResource else 2)


@pytest.mark.parametrize(
    "kind", [simpy.Store, simpy.FilterStore, simpy.PriorityStore, simpy.Container]
)
def test_store_and_container(start, read, kind):
    held = np.zeros(END)
    draw = random.Random(6).randrange
    bulk = kind is simpy.Container

    def model(sim):
        env, store = sim.env, kind(sim.env, 5)
        sim.watch(store, "store")

        def visit(sign, amount):
            yield env.timeout(draw(END - 20))
            with store.put(amount) if sign > 0 else store.get(*[amount] * bulk) as request:
                yield request | env.timeout(draw(6))
                if request.triggered:
                    held[env.now :] += sign * (amount if bulk else 1)

        for sign in [1, -1] * 200:
            env.process(visit(sign, draw(1, 4)))
        run_to_the_end(sim, None)

    found = read(start(model), 10**6, segments=True)
    np.testing.assert_equal(at_each_time(found, "store.level"), held)
    assert held.max() == 5


def test_store_watched_late_and_edited_by_hand(start, read):
    def model(sim):
        sim.tally("other")
        store = simpy.Store(sim.env)
        yield sim.env.timeout(5)
        sim.watch(store, "store")
        for items in ([1, 2], [1], []):
            store.items = items
            yield sim.env.timeout(2)

    found = read(start(model), 99, segments=True)
    assert at_each_time(found, "store.level").tolist() == [2, 2, 1, 1, 0, 0]
