"""The folder that a fit writes: report, tables, and a config file for the circuit."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from protocols.fitting.figures import fit_figure
from protocols.fitting.plan import range_of
from protocols.fitting.prediction import predict
from protocols.fitting.result import Fit
from protocols.fitting.sample import Sample, key_name
from protocols.runs.report import Section
from protocols.runs.results import write_results


def config_names(fit: Fit) -> dict[str, str]:
    """The file that drives the circuit with each model. Users' labels never become file names."""
    if len(fit.models) == 1:
        return dict.fromkeys(fit.models, "circuit.toml")
    return {name: f"circuit-{number}.toml" for number, name in enumerate(fit.models, 1)}


def write_fit(
    fit: Fit,
    sample: Sample,
    held_out: Sample | None,
    kept: tuple[float, float] | None,
    out: str | Path,
    force: bool,
) -> Path:
    configs = config_names(fit)
    predictions = {name: _predictions(fit, name, kept) for name in fit.models}
    fits = {name: {**scores, "circuit": configs[name]} for name, scores in fit.metrics["fits"].items()}
    tables = {
        "parameters": fit.parameters,
        "predictions": pd.concat(predictions, names=["model", None]).reset_index(level="model"),
    }

    def write_configs(folder: Path) -> None:
        for name, file in configs.items():
            lines = [f"# beliefloop run optimal-bound --config {file}"]
            lines += [f"{key} = {json.dumps(value)}" for key, value in fit.circuit_parameters(name).items()]
            (folder / file).write_text("\n".join(lines) + "\n", encoding="utf-8")

    return write_results(
        out,
        force,
        title=f"Fit of {sample.name}",
        subtitle="The optimal-bound model of Huang & Rao 2013, by maximum likelihood",
        metrics={**fit.metrics, "fits": fits},
        sections=_sections(fit, sample, held_out, kept),
        tables=tables | ({"bootstrap": fit.samples} if len(fit.samples) else {}),
        assumptions=fit.assumptions,
        write_more=write_configs,
    )


def _predictions(fit: Fit, name: str, kept: tuple[float, float] | None) -> pd.DataFrame:
    """With sides, `accuracy_first` and `accuracy_second` are for the evidence that favours each option."""
    model, levels = fit.models[name], fit.levels.get(name, {})
    coherences = list(levels.values()) or fit.coherences[name]
    table = predict(model, coherences, kept)
    if fit.metrics["options"]:
        for direction, option in enumerate(("first", "second")):
            directed = predict(model, coherences, kept, direction).drop(columns="coherence")
            table = table.join(directed.add_suffix(f"_{option}"))
    return table.assign(level=list(levels)) if levels else table


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """One model's rows of `Fit.parameters`, as text."""
    intervals = [
        f"{short(low)} to {short(high)}" if pd.notna(low) else "–"
        for low, high in rows[["low", "high"]].to_numpy()
    ]
    return pd.DataFrame(
        {
            "Parameter": rows["parameter"],
            "Estimate": rows["estimate"].map(short),
            "95% interval": intervals,
            "Unit": rows["unit"],
            "Role": rows["role"]
            + rows["at_limit"].map({True: ", at a limit", False: ""})
            + rows["determined"].map({True: "", False: ", undetermined"}),
        }
    )


def short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:z.3g}"


def _sections(
    fit: Fit, sample: Sample, held_out: Sample | None, kept: tuple[float, float] | None
) -> Iterator[Section]:
    metrics, configs = fit.metrics, config_names(fit)
    text = (
        f"{metrics['free_parameters']} parameters were fitted to the outcomes and reaction times of "
        f"{metrics['trials']:,} trials; {metrics['no_response']:,} had no response, and "
        f"{metrics['excluded']:,} were outside the range asked for. The negative log-likelihood is "
        f"{metrics['nll_per_trial']:.4f} a trial, with densities in 1/s. "
    )
    if sample.deadlines:
        text += f"The {metrics['missed']:,} trials that missed the deadline are among those fitted. "
    text += (
        f"On the {metrics['test_trials']:,} trials of {held_out.name}, which were not fitted, it is "
        f"{metrics['test_nll_per_trial']:.4f}."
        if held_out
        else "No trials were held out; --test scores another table."
    )
    text += (
        f"\n\nThe form is {metrics['form']}, the bound is {metrics['bound']}, and lapses are uniform over "
        f"{metrics['window']:g} s. "
    )
    if metrics["bootstrap"]:
        text += (
            f"Intervals are percentiles of {metrics['bootstrap']:,} resamples within each level of evidence. "
        )
    text += (
        "The reward ratio, cost growth, spike rate and gain can make up for one another. The bound's height and "
        "collapse, the decision time and the sensitivity or drifts are what they determine together."
    )
    scores = [
        (
            name,
            each["trials"],
            each["nll_per_trial"],
            each["test_trials"],
            each["test_nll_per_trial"],
            configs[name],
        )
        for name, each in metrics["fits"].items()
    ]
    columns = [
        "Model",
        "Trials",
        "NLL a trial",
        "Test trials",
        "Test NLL a trial",
        "Config for optimal-bound",
    ]
    yield Section(
        "summary", "Result", "\n\n".join([text, *fit.cautions]), table=pd.DataFrame(scores, columns=columns)
    )

    sides = sample.coding.sides
    upper, lower = [f"choices of {each!r}" for each in sides[::-1]] or ("correct trials", "errors")
    for number, (key, trials) in enumerate(sample.parts.items(), 1):
        name = key_name(key)
        rows = fit.parameters[(fit.parameters["group"] == key[0]) & (fit.parameters["condition"] == key[1])]
        yield Section(
            "fit" if len(sample.parts) == 1 else f"fit_{number}",
            name if any(key) else "Model over data",
            f"Lines are the model, lapses included. Bars are standard errors. In the distributions, {upper} lie "
            f"above the axis and {lower} below.",
            fit_figure(
                fit.models[name],
                trials,
                held_out.parts.get(key) if held_out else None,
                kept,
                sides,
                fit.levels.get(name),
            ),
            readable(rows).assign(Meaning=[range_of(each).meaning for each in rows["parameter"]]),
        )
