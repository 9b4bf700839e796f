import itertools
from collections import deque
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from steadysim.models import _outputs
from steadysim.models._source import ModelError


def recording(sim, kind, values):
    items = []
    if kind == "feed":
        sim.feed("x", [values[:2], values[2:]])
        return
    if kind == "follow":
        sim.follow("x", lambda: items)
    record = items.append if kind == "follow" else getattr(sim, kind)("x")
    for value in values:
        record(value)
        yield sim.env.timeout(1)


KINDS = ["tally", "level", "follow", "feed"]
BAD = [np.nan, -np.inf, None, "3.5", np.str_("3.5"), b"1", np.complex128(1), [1, 2], 10**400]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bad", BAD, ids=lambda bad: type(bad).__name__)
def test_bad_observation_is_named_with_its_position(start, read, kind, bad):
    source = start(recording, kind=kind, values=[1, 2, 3, bad, 5, 6])
    assert read(source, 3)["x"].tolist() == [1, 2, 3]
    with pytest.raises(ModelError, match="Observation 4 of output 'x'"):
        read(source, 5)


@pytest.mark.parametrize("kind", KINDS)
def test_any_real_number_is_an_observation(start, read, kind):
    values = [True, np.False_, np.int8(2), np.float32(0.5), Fraction(1, 4), Decimal(3), 2**70]
    found = read(start(recording, kind=kind, values=values), 99, segments=True)
    assert found["x"].tolist() == [1, 0, 2, 0.5, 0.25, 3, 2.0**70]


def reused_buffer(data):
    buffer = np.empty(1000)
    for part in data.reshape(-1, 1000):
        buffer[:] = part
        yield buffer


@pytest.mark.parametrize(
    "chunks",
    [
        lambda data: data,
        lambda data: [data.tolist()],
        lambda data: map(pd.Series, np.array_split(data, 7)),
        lambda data: [[], *data[:50], *data[50:99].tolist(), np.empty(0), data[99:]],
        reused_buffer,
    ],
)
def test_feed_does_not_depend_on_its_chunks(start, read, chunks):
    data = np.arange(70_000.0)
    source = start(lambda sim: sim.feed("x", chunks(data)))
    np.testing.assert_equal(read(source, 1, 1500, 10**6)["x"], data)
    assert source.ended


def test_each_feed_reaches_the_position_or_its_end(start, read):
    def model(sim):
        sim.feed("wide", itertools.repeat(np.ones(5000)))
        sim.feed("narrow", itertools.repeat(2))
        sim.feed("short", [[3, 3]])

    counts = {name: len(values) for name, values in read(start(model), 100).items()}
    assert counts == {"wide": 100, "narrow": 100, "short": 2}


def test_feed_of_empty_chunks_turns_silent(start, read, monkeypatch):
    monkeypatch.setattr(_outputs, "_EMPTY_CHUNKS_UNTIL_SILENT", 1000)
    source = start(lambda sim: sim.feed("x", itertools.repeat([])))
    assert read(source, 1) == {}
    assert source.silent


def test_output_that_overtakes_the_busiest_is_handed_over_whole(start, read):
    def model(sim):
        for name, count in (("early", 40_000), ("late", 90_000)):
            record = sim.tally(name)
            for value in range(count):
                record(value)

    np.testing.assert_equal(read(start(model), 80_000)["late"], np.arange(80_000))


def listing(sim, items, change, kind=float):
    """Appends 0, 1, 2, ... and calls `change` on the list that holds 0 to 999."""
    shop = SimpleNamespace(items=items)
    sim.follow("x", lambda: shop.items)
    for number in range(3000):
        yield sim.env.timeout(1)
        shop.items.append(kind(number))
        if number == 999:
            shop.items = change(shop.items)


def trim(items):
    del items[:300]
    return items


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (list, lambda items: []),
        (list, list),
        (list, lambda items: items[-500:]),
        (list, trim),
        (deque, lambda items: items),
        (deque, lambda items: deque()),
        (lambda: deque(maxlen=400), lambda items: items),
    ],
)
def test_follow_reads_each_item_once(start, read, make, change):
    source = start(listing, items=make(), change=change)
    assert read(source, 10**4)["x"].tolist() == list(range(3000))


def test_follow_goes_on_after_a_list_is_cleared(start, read):
    source = start(listing, items=[], change=lambda items: items.clear() or items)
    values = read(source, 10**4)["x"]
    assert values[values >= 1000].tolist() == list(range(1000, 3000))
    assert (np.diff(values) > 0).all()


@pytest.mark.parametrize(
    "change", [lambda items: items[::-1], lambda items: [*items[:100], -1.0, *items[100:]]]
)
def test_follow_refuses_a_list_that_is_rearranged(start, read, change):
    with pytest.raises(ModelError, match="changed in the middle"):
        read(start(listing, items=[], change=change), 10**4)


@pytest.mark.parametrize(("maxlen", "kind"), [(10, float), (400, bool)])
def test_follow_refuses_a_deque_in_which_it_cannot_find_its_place(start, read, maxlen, kind):
    source = start(listing, items=deque(maxlen=maxlen), change=lambda items: items, kind=kind)
    with pytest.raises(ModelError, match=r"sim\.tally"):
        read(source, 10**4)


@pytest.mark.parametrize("copy", [lambda items: [item + 0.0 for item in items], np.array])
def test_getter_may_build_a_new_list_each_time(start, read, copy):
    def model(sim):
        items = []
        sim.follow("x", lambda: copy(items))
        for number in range(1000):
            yield sim.env.timeout(1)
            items.append(number)

    assert read(start(model), 10**4)["x"].tolist() == list(range(1000))
