"""The paper's first algorithm."""

from nashbed.algorithms.base import Traits
from nashbed.algorithms.mixing import Mixing
from nashbed.arrays import Flags


class Fast(Mixing):
    """Mix (sigma, v) S times, take a projected gradient step, and feed the move into sigma.

    x' = project(x - alpha G(x, sigma))
    sigma' = mixed sigma + phi(x') / v'[i] - phi(x) / v[i]
    """

    traits = Traits(
        summary="The paper's first algorithm, which mixes estimates and has no defence.",
        options=("step",),
        mixes=True,
        steps_at="unmixed",
        divides_by_weight=True,
        from_paper=True,
        papers_step=5,
    )

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        self._unmixed = self.sigma
        super().begin(changed, returned)

    def update(self) -> None:
        sigma, weight = self._unmixed, self.weight()
        self.step(self.game.gradient(self.x, sigma), self.step_size(sigma, weight), weight)
