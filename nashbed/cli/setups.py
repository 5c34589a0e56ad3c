"""Commands that prepare an experiment."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nashbed.cli.options import ScenarioFile, Seed, Sets, load


def check(scenario: ScenarioFile = None, sets: Sets = None) -> None:
    """Validate a scenario, and test the paper's assumptions."""
    from nashbed.check.command import describe
    from nashbed.scenario.attacks import require_loadable

    plan = load(scenario, sets).plan
    require_loadable(plan.attack_scripts)
    print(describe(plan))


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")],
    entry: Annotated[
        str | None,
        Option("--from", metavar="ENTRY", help="Copies this entry of the gallery, such as gossip."),
    ] = None,
) -> None:
    """Write a scenario, a game, an attack and an algorithm to start from."""
    from nashbed.starter import next_command, write_starter

    for path in write_starter(folder, entry):
        print(f"wrote {path}")
    print(f"next: {next_command(folder, entry)}")


def attacks() -> None:
    """List the built-in attacks and their parameters."""
    from nashbed.scenario.catalogues import ATTACKS

    print(ATTACKS.describe())


def algorithms() -> None:
    """List the built-in algorithms and trust rules, and their parameters."""
    from nashbed.scenario.algorithms import describe_algorithms
    from nashbed.scenario.catalogues import RULES

    print(f"For algorithm.name:\n\n{describe_algorithms()}")
    print(f"\nFor trust.rule:\n\n{RULES.describe()}")


def compose(
    out: Annotated[Path, Option(metavar="FILE", help="The Compose file to write.")],
    scenario: ScenarioFile = None,
    swarm: Annotated[bool, Option("--swarm", help="Write a Docker Swarm stack.")] = False,
    require: Annotated[
        list[str] | None,
        Option(metavar="PACKAGE", help="Install this in the image too; repeatable."),
    ] = None,
    seed: Seed = None,
    sets: Sets = None,
) -> None:
    """Write the Compose file that runs a scenario in containers."""
    from nashbed.launch.compose import DEMO, write_compose

    demo = scenario is None and not sets and seed is None
    if scenario is None:
        sets = [*DEMO, *(sets or ())]
    ready = load(scenario, sets).with_seed(seed)
    print(write_compose(ready, out, demo=demo, swarm=swarm, require=require or ()))
