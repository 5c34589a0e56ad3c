"""The part of `nashbed check` that shows the equilibrium, and how it was verified."""

from nashbed.arrays import Floats
from nashbed.check.findings import hanging
from nashbed.equilibrium.reference import Reference
from nashbed.games.base import Game
from nashbed.plan import Plan
from nashbed.text.reference import describe_problem

_MAX_ROWS = 100
_MAX_NUMBERS = 240


def equilibrium_lines(
    plan: Plan, game: Game, reference: Reference | None, tolerance: float
) -> list[str]:
    if reference is None:
        why = "too slow to find for a game of this size; a run takes the time, for its summary.json"
        return ["Equilibrium", f"  skipped: {why}"]
    if reference.problem is not None:
        return ["Equilibrium", hanging("  none: ", describe_problem(reference.problem))]
    x = reference.x
    assert x is not None
    shown = min(_MAX_ROWS, max(_MAX_NUMBERS // x.shape[1], 1), len(x))
    network = plan.network
    rows = [
        (f"{'insider' if node in network.insiders else 'player'} {node}", _numbers(strategy))
        for node, strategy in zip(network.players[:shown], x, strict=False)
    ]
    if shown < len(x):
        rows.append(("...", f"and {len(x) - shown:,} more; a run's summary.json lists all"))
    rows.append(("sigma", _numbers(game.aggregate(x)[0])))
    if reference.multipliers is not None:
        limits = zip(
            game.limit_weights.T @ x, game.limit_bounds, reference.multipliers, strict=True
        )
        for number, (usage, bound, price) in enumerate(limits, 1):
            text = f"uses {_numbers(usage)} of {_numbers(bound)}; multiplier {_numbers(price)}"
            rows.append((f"limit {number}", text))
    rows.append(("verified", _verification(game, reference)))
    kind = "given" if plan.given_tolerance is not None else "the default for its size"
    rows.append(("tolerance", f"{tolerance:g} on the honest players' squared error ({kind})"))
    width = max(len(name) for name, _ in rows)
    title = "Equilibrium" if reference.multipliers is None else "Variational equilibrium"
    lines = [hanging(f"  {name:<{width}}  ", text) for name, text in rows]
    return [f"{title} (residual {reference.residual:.1e})", *lines]


def _numbers(values: Floats) -> str:
    numbers = " ".join(f"{value + 0.0:.8g}" for value in values[:_MAX_NUMBERS])
    return numbers + " ..." * (len(values) > _MAX_NUMBERS)


def _verification(game: Game, reference: Reference) -> str:
    alone = "moving alone" + " within the limits" * (reference.multipliers is not None)
    text = f"a search found no player that gains by {alone}, which is not a proof"
    if game.convex:
        text = f"the costs are convex, so no player gains by {alone}"
    return f"{text}; a second start found no other equilibrium"
