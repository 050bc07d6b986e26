import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols.analysis.rates import mean_rates, pauses
from protocols.analysis.spectra import band_power, peak_frequency, population_spectrum


@pytest.mark.parametrize("rate", [3, 900])
def test_poisson_spikes_have_a_power_of_one_at_any_rate(poisson, rate):
    spectrum = population_spectrum(poisson([0, 600], [rate, rate], 1), (0, 600))
    np.testing.assert_allclose(spectrum["power"], 1, atol=0.15)
    assert band_power(spectrum) == pytest.approx(1, abs=0.03)


def test_a_rhythm_adds_the_power_of_its_modulation_and_only_while_it_lasts(poisson):
    time = np.arange(400_001) / 1000
    spikes = poisson(time, 200 + 100 * np.sin(2 * np.pi * 21 * time) * (time < 200), 2)
    rhythmic, calm = (population_spectrum(spikes, span) for span in ([(0, 90), (100, 200)], (200, 400)))
    assert peak_frequency(rhythmic) == 21
    # The modulation's variance, over twice the rate, spread over the band's 18 frequencies.
    assert band_power(rhythmic) == pytest.approx(1 + 100**2 / 2 / (2 * 200) / 18, rel=0.05)
    assert band_power(calm) == pytest.approx(1, abs=0.05)


def test_a_gamma_process_has_the_spectrum_of_renewal_theory():
    spikes = np.random.default_rng(0).gamma(4, 1 / 160, 40_000).cumsum()
    spectrum = population_spectrum(spikes, (0, spikes[-1]), segment=0.5)
    transform = (1 + 2j * np.pi * spectrum["frequency"].to_numpy() / 160) ** -4
    np.testing.assert_allclose(spectrum["power"], ((1 + transform) / (1 - transform)).real, rtol=0.1)


@pytest.mark.parametrize(("times", "span"), [([], (0, 5)), ([0.1, 0.2], (0, 0.9)), ([0.1], [])])
def test_no_spike_or_no_whole_segment_gives_nan(times, span):
    spectrum = population_spectrum(times, span)
    assert np.isnan([band_power(spectrum), peak_frequency(spectrum)]).all()


def test_a_segment_too_short_is_refused():
    with pytest.raises(InputError, match=r"at least 0\.05 s"):
        population_spectrum([0.1], (0, 1), segment=0.001)


def test_rates_in_the_pauses_count_silent_neurons_and_only_watched_time():
    trials = pd.DataFrame({"start_time": [0, 2, 4, 6], "stop_time": [1, 3, 5, 7]})
    traces = {
        "spikes/stn/time": np.array([2.5, 3.0, 3.5, 4.0, 5.25]),
        "spikes/stn/channel_of_neuron": np.zeros(4, np.int16),
        "raster_window": np.array([2, 5.5]),
    }
    assert mean_rates(traces, pauses(trials)) == {"stn": 3 / 1.5 / 4}
    assert np.isnan(mean_rates(traces, (0, 1))["stn"])
