import numpy as np
import pandas as pd
import pytest

from protocols.analysis import activity, long_tables
from protocols.analysis.activity import aligned_average, cut_trains, trains_by_neuron
from protocols.analysis.long_tables import joined, row_blocks


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("circuits.spool.SMALL", 64)
    monkeypatch.setattr("circuits.spool.BLOCK", 800)
    monkeypatch.setattr(long_tables, "ROWS", 7)
    monkeypatch.setattr(activity, "SPIKES_AT_ONCE", 100)
    monkeypatch.setattr(activity, "VALUES_AT_ONCE", 50)


def test_a_table_taken_apart_and_joined_is_the_same_and_can_be_changed():
    number = np.arange(50)
    table = pd.DataFrame(
        {
            "trial": number,
            "phase": pd.Categorical.from_codes(number // 30, ["train", "test"]),
            "choice": pd.Series(number % 2, dtype="Int64").mask(number > 40),
            "name": number.astype(str),
            "rt": number / 7,
        }
    )
    whole = joined(row_blocks(table))
    pd.testing.assert_frame_equal(whole, table, check_exact=True)
    whole.loc[3, "rt"] = -1.0
    assert pd.concat(list(row_blocks(whole)))["rt"].tolist() == table["rt"].mask(number == 3, -1).tolist()
    pd.testing.assert_frame_equal(joined(each[:0] for each in row_blocks(table)), table[:0])


@pytest.mark.filterwarnings("ignore:(?s).*copy of a slice")  # pandas 2
@pytest.mark.parametrize("phases", ["aabb", "abab", "aaaa", ""])
def test_changing_the_test_trials_leaves_the_table_alone(phases):
    trials = pd.DataFrame({"phase": [{"a": "train", "b": "test"}[each] for each in phases], "rt": 1.0})
    test = long_tables.tested(trials)
    pd.testing.assert_frame_equal(test, trials[trials["phase"] == "test"])
    test.loc[:, "rt"] = 2.0
    assert (trials["rt"] == 1).all()


@pytest.mark.parametrize("in_order", [True, False])
def test_spikes_are_parted_by_neuron_and_cut_into_trials(in_order):
    random = np.random.default_rng(0)
    time, neuron = random.uniform(0, 10, 3000), random.choice([0, 1, 3], 3000)
    time = np.sort(time) if in_order else time
    own = [np.sort(time[neuron == each]) for each in range(5)]
    trains = trains_by_neuron(time, neuron, 5)
    assert [each.tolist() for each in trains.times] == [each.tolist() for each in own]

    edges, zeros = np.array([[1, 3], [2, 2], [2.5, 11]]), np.array([1.5, 2, 4])
    assert [each.tolist() for each in cut_trains(trains, edges, zeros).times] == [
        (each[(each >= start) & (each < stop)] - zero).tolist()
        for each in own
        for (start, stop), zero in zip(edges, zeros, strict=True)
    ]


def test_an_average_in_blocks_is_that_of_counts_taken_trial_by_trial():
    random = np.random.default_rng(1)
    time, neuron = np.sort(random.uniform(0, 40, 5000)), random.integers(3, size=5000)
    onsets, lasts, edges = np.arange(40.0), random.uniform(0.3, 1.2, 40), np.linspace(0, 1, 11)
    rates = np.array([np.histogram(time - each, edges)[0] for each in onsets]) / 3 / 0.1
    rates = pd.DataFrame(rates).where(edges[1:] <= lasts[:, None])
    trial, unit = np.divmod(random.permutation(120), 3)
    found = aligned_average(
        trains_by_neuron(time, neuron, 3),
        unit,
        edges,
        event=onsets[trial],
        valid_to=(onsets + lasts)[trial],
        together=trial,
    )
    np.testing.assert_allclose(found[["rate", "sem", "trials"]].T, rates.agg(["mean", "sem", "count"]))
