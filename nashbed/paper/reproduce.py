"""`nashbed reproduce`: every experiment in the paper, with its figures beside ours."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from nashbed.paper import attack, comparison, published
from nashbed.paper.classification import classification_time
from nashbed.paper.equilibrium import equilibrium
from nashbed.paper.rates import rates
from nashbed.paper.rounds import trade_off
from nashbed.paper.scenarios import RANDOM_LINKS, Scenarios
from nashbed.paper.section import HeadlineRow, Section
from nashbed.plotting.style import styled
from nashbed.progress import bar
from nashbed.scenario.loading import load_scenario
from nashbed.storage.files import claim
from nashbed.text import tables
from nashbed.version import VERSION

_EXPERIMENTS = (
    equilibrium,
    comparison.comparison,
    rates,
    attack.one_run,
    attack.many_runs,
    trade_off,
    classification_time,
)
_HEADER = "quantity", "paper", "ours", "random networks"
_RANDOM = (
    "Random networks: the median (5th to 95th percentile) over strongly connected networks with "
    f"{RANDOM_LINKS[0]} to {RANDOM_LINKS[-1]} honest links; {comparison.NETWORKS} networks "
    f"with no attack, and {attack.NETWORKS} under attack, with "
    f"{attack.RUNS_PER_NETWORK} runs on each."
)
_CHOICES = (
    "The paper's text gives neither its networks nor its starting point. We start from x = 0, on a "
    "stand-in network that has the five links which its classification table names. For the attack "
    "it gives no S, step or message either: we take S = 2, step 5 and a constant estimate of 500. "
    "Nothing is fitted to the paper's numbers, so expect the same behaviour and other digits."
)


def reproduce(out: Path, progress: bool) -> str:
    """Write the tables, the figures and summary.md into a new or empty folder."""
    folder = claim(out, "paper")
    load_scenario(None).save(folder)
    setup, sections = Scenarios(folder), []
    with bar("experiments", len(_EXPERIMENTS), progress) as done, styled():
        for experiment in _EXPERIMENTS:
            sections.append(experiment(setup))
            done(len(sections))
    headlines = [row for section in sections for row in section.headlines]
    (folder / "summary.md").write_text(_summary(sections, headlines), encoding="utf-8")
    return _printed(headlines, folder)


def _summary(sections: Sequence[Section], headlines: Sequence[HeadlineRow]) -> str:
    blocks = [
        "# The paper beside ours",
        f"The experiments of {published.CREDIT}, computed by `nashbed reproduce` in nashbed "
        f"{VERSION}. Each figure is also here as a PDF, with its numbers in CSV files.",
        _CHOICES,
        tables.markdown(_HEADER, headlines),
        _RANDOM,
    ]
    for section in sections:
        blocks += [f"## {section.title}", *section.blocks]
    return "\n\n".join(blocks) + "\n"


def _printed(headlines: Sequence[HeadlineRow], folder: Path) -> str:
    """A table this wide would wrap in a terminal, so each row becomes a short block."""
    lines = []
    for quantity, *values in headlines:
        lines.append(quantity)
        pairs = zip(("paper", "ours", "random"), values, strict=True)
        lines += [f"  {name:<7} {value}" for name, value in pairs if value]
    notes = [textwrap.fill(note, 100) for note in (_RANDOM, _CHOICES)]
    where = f"Where the two differ and why, with figures: {folder / 'summary.md'}"
    return "\n\n".join(["\n".join(lines), *notes, where])
