import numpy as np
import pytest

from circuits.recorder import Recorder
from circuits.standalone import Standalone
from populations.bundle import Bundle
from populations.errors import InputError
from populations.part import Part
from populations.port import Port
from populations.striatum_som import SOMParameters, StriatumSOM
from populations.tick import Stage
from protocols import run

LAYOUTS = {
    "printed": SOMParameters(rows=3, columns=2, width=0.7).as_printed(),
    "length": SOMParameters(rows=2, columns=4, width=0.3, lasting_rate=0.05),
    "line": SOMParameters(rows=1, columns=8, width=0.3, rate=0.1, first_reach=5, normalise="sum"),
}
PRETRAINING, TICKS = 800, 1000


@pytest.fixture(scope="module")
def formed():
    """Three kinds of map, two sheets of each, on points of a line. The sheets take turns at random."""
    with Standalone(0.1) as standalone:
        world = Part("world", Stage.WORLD)
        point = world.group("point", 1, "x : 1\nturn : 1\nalways : 1", always=1)
        world.update(point, "x = rand()\nturn = int(rand() < 0.5)")
        gates = world.group("gates", 2, "gate : 1", turn=Port(point, "turn"))
        world.update(gates, "gate = int(i == turn)")
        bundle = Bundle([(Port(point, "x"), 1.0), (Port(point, "x"), 0.5)])
        maps = {
            name: StriatumSOM(
                each,
                signal=bundle.output,
                pretraining=PRETRAINING,
                maps=2,
                gate=Port(gates, "gate"),
                name=name,
            )
            for name, each in LAYOUTS.items()
        }
        ports = {"signal": bundle.output, "turn": Port(point, "turn")}
        recorder = Recorder(
            ports | {name: each.output for name, each in maps.items()}, gate=Port(point, "always")
        )
        program = standalone.compile(world, bundle, *maps.values(), recorder)
    starts = {name: np.random.default_rng(1).random(each.centres.shape) for name, each in maps.items()}
    result = program.run(3, steps=TICKS, values={maps[name].centres: each for name, each in starts.items()})
    return recorder.read(result), starts, {name: result[each.centres] for name, each in maps.items()}


@pytest.mark.parametrize("name", LAYOUTS)
def test_activity_and_learning_are_kohonens_step_for_step(formed, name):
    (traces, starts, ends), layout = formed, LAYOUTS[name]
    weights = starts[name].T.reshape(2, layout.units, 2).copy()
    grid = np.indices((layout.rows, layout.columns)).reshape(2, -1).T
    expected = np.zeros((TICKS, 2, layout.units))
    for tick, (signal, turn) in enumerate(zip(traces["signal"], traces["turn"].astype(int), strict=True)):
        distance = ((weights[turn] - signal) ** 2).sum(axis=1)
        tuning = np.exp(-distance / layout.width**2)
        expected[tick, turn] = (
            tuning / {"none": 1, "sum": tuning.sum(), "length": np.linalg.norm(tuning)}[layout.normalise]
        )
        reach = layout.first_reach * (layout.last_reach / layout.first_reach) ** min(tick / PRETRAINING, 1)
        near = np.exp(-((grid - grid[distance.argmin()]) ** 2).sum(axis=1) / reach**2)
        rate = layout.rate if tick < PRETRAINING else layout.lasting_rate
        weights[turn] += rate * near[:, None] * (signal - weights[turn])
    assert traces["signal"][:, 1] == pytest.approx(traces["signal"][:, 0] / 2)
    assert traces[name] == pytest.approx(expected.reshape(TICKS, -1), abs=1e-8)
    assert pytest.approx(weights.reshape(-1, 2), abs=1e-8) == ends[name].T


def test_a_row_of_units_orders_itself_along_a_line(formed):
    for places in formed[2]["line"][0].reshape(2, -1):
        assert abs(np.sign(np.diff(places)).sum()) == 7
        assert np.ptp(places) > 0.7


def test_a_map_past_the_limit_is_refused():
    with Standalone(), pytest.raises(InputError, match="limit"):
        signal = Port(Part("world", Stage.WORLD).group("point", 3, "x : 1"), "x")
        StriatumSOM(SOMParameters(rows=100, columns=100), signal=signal, pretraining=1, maps=100)


def test_a_map_stands_in_for_the_radial_basis_in_random_dots():
    settings = {
        "striatum.kind": "som",
        "train_trials": 15_000,
        "test_trials": 5000,
        "record.probe_trials": 200,
    }
    dots = run("random-dots", settings, seed=11)
    assert dots.metrics["optimality"] > 0.8
    beliefs = dots.traces["weights/striatum/centres"][:2]
    assert beliefs.sum(axis=0) == pytest.approx(1, abs=0.01)
    assert beliefs[0].min() < 0.2 and beliefs[0].max() > 0.8
