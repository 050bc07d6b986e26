"""A run of the lif level beside a user's file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import protocols
from populations.errors import InputError
from protocols.recordings.spike_options import SpikeOptions


@pytest.fixture(scope="module")
def exported(ramping_run, tmp_path_factory):
    pytest.importorskip("pynwb")
    return protocols.export(ramping_run, tmp_path_factory.mktemp("lif") / "run.nwb")


def test_reaction_times_are_scored_with_nothing_fitted(ramping_run):
    table = ramping_run.trials[["coherence", "correct", "rt"]]
    slower = table.assign(rt=table["rt"] + 0.05 + 0.02 * (1 - table["correct"]))
    metrics = protocols.compare(ramping_run, slower).metrics
    assert (metrics["accuracy_rmse"], metrics["rt_rmse"]) == pytest.approx((0, 0.05))
    assert metrics["error_slowing_recorded"] - metrics["error_slowing"] == pytest.approx(0.02)
    assert "fitted_step" not in metrics


def test_lip_neurons_match_their_own_export(ramping_run, exported, tmp_path):
    found = protocols.compare(ramping_run, exported, out=tmp_path / "report")
    assert found.metrics["lip_neurons_r2_unscaled"] > 0.97
    assert found.metrics["lip_spread_toward"] == pytest.approx(found.metrics["lip_spread_toward_recorded"])
    for kind in ("dots", "saccade", "counts", "intervals", "spectrum", "by_rt"):
        model, recorded = (
            pd.read_csv(found.folder / f"lip_{side}_{kind}.csv") for side in ("neurons", "recorded")
        )
        pd.testing.assert_frame_equal(model, recorded)


def test_dopamine_neurons_match_their_own_export(ramping_run, exported):
    found = protocols.compare(ramping_run, exported, spikes=SpikeOptions(region="dopamine"))
    pd.testing.assert_frame_equal(found.tables["dopamine_model"], found.tables["dopamine_recorded"])
    burst = found.tables["dopamine_responses"].query(
        "event == 'feedback' and coherence == 0 and correct == 1"
    )
    assert burst["recorded"].item() == pytest.approx(5 + 40 * 0.15 / 0.5, rel=0.06)
    assert found.metrics["dopamine_r2"] > 0.95
    assert found.metrics["dopamine_course_r2"] > 0.8
    assert found.metrics["fitted_dopamine_course_gain"] == pytest.approx(1, abs=0.05)


def test_a_run_without_those_spikes_is_refused_and_one_with_few_is_not_scored(ramping_run, exported, lif_run):
    wanted = SpikeOptions(region="dopamine")
    with pytest.raises(InputError, match="no dopamine spikes"):
        protocols.compare(lif_run(ramping_run.trials), exported, spikes=wanted)
    for count in (0, 6):
        run = replace(ramping_run, traces=type(ramping_run.traces)())
        run.traces.update(ramping_run.traces, raster_trials=np.arange(count))
        found = protocols.compare(run, exported, spikes=wanted)
        assert "could not be fitted" in found.sections[-1].text
