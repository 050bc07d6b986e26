"""The report of a known-coherence run."""

from collections.abc import Iterator

from protocols.figures.style import GREY, MODEL, label, legend, panels
from protocols.papers.rao2010.belief_points import belief_point_sections
from protocols.papers.rao2010.maps import BELIEFS, Maps
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.sections import (
    LEFT,
    VALUE,
    closing_sections,
    draw_policy,
    learning_section,
    number,
    summary_section,
)
from protocols.papers.rao2010.settings import KnownSettings
from protocols.runs.record import Run
from protocols.runs.report import Section


def known_report(run: Run, settings: KnownSettings) -> Iterator[Section]:
    yield summary_section(
        run,
        settings,
        "Each sample says left or right, and is true with probability (1 + coherence) / 2. LIP is told the coherence; "
        "the striatum sees only the belief in the direction, so one policy serves all coherences.",
    )
    yield learning_section(run, settings, "Learning (Fig 4)")
    yield _value_and_policy(run, settings)
    yield from compare_with_monkeys(run).sections
    yield from belief_point_sections(run)
    yield from closing_sections(run)


def _value_and_policy(run: Run, settings: KnownSettings) -> Section:
    before, after = Maps.of(run.traces, settings, "before"), Maps.of(run.traces, settings)
    figure, (value, untrained, trained) = panels(1, 3)
    value.plot(BELIEFS, before.value(BELIEFS), "--", color=GREY, label="Before")
    value.plot(BELIEFS, after.value(BELIEFS), color=MODEL, label="After")
    label(value, LEFT, VALUE, "Value")
    legend(value, loc="center")
    draw_policy(untrained, before.policy(BELIEFS), "Policy before")
    draw_policy(trained, after.policy(BELIEFS), "Policy after")
    legend(untrained, loc="best")
    metrics = run.metrics
    text = (
        "Computed from the weights at the start and the end of the run. The value is "
        f"{number(metrics['value_uncertain'], 1)} at a belief of one half, and "
        f"{number(metrics['value_certain'], 1)} at certainty. Choosing becomes as likely as sampling at a belief "
        f"of {number(metrics['bound'])}. In the traced test trials, the mean belief in the chosen direction was "
        f"{number(metrics['belief_at_choice'])}."
    )
    return Section("value_policy", "Value and policy (Figs 5 and 6)", text, figure)
