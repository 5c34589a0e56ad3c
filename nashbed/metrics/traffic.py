"""What the honest players have sent: in all, by iteration, and until they converged."""

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.rounds.outbox import UNITS as UNITS


class Traffic:
    """Arrays end with an axis of UNITS. Bits can be fractions, which the results round."""

    def __init__(self, runs: int) -> None:
        self._total, self._at_arrival = np.zeros((2, runs, len(UNITS)))
        self.by_iteration = False
        """Whether to keep the running totals for `take`."""
        self._untaken = [np.zeros((0, len(UNITS)))]

    def extend(self, first: int, sent: Floats, within_since: Indices) -> None:
        """Take in the iterations from `first` on, as (iteration, run, unit).

        `within_since` is where each run's present stay within the tolerance began.
        """
        running = self._total + np.cumsum(sent, axis=0)
        arrived = np.flatnonzero(within_since >= first)
        self._at_arrival[arrived] = running[within_since[arrived] - first, arrived]
        self._total = running[-1]
        if self.by_iteration:
            self._untaken.append(running.sum(axis=1))

    def take(self) -> Floats:
        """The running totals of the iterations since the last call, summed over the runs."""
        totals = np.concatenate(self._untaken)
        del self._untaken[1:]
        return totals.round()

    def measures(self) -> dict[str, Floats]:
        """By run. What was sent until convergence means something only in a run that converged."""
        until = (f"{unit}_to_converge" for unit in UNITS)
        return dict(
            zip(
                (*UNITS, *until), (*self._total.T.round(), *self._at_arrival.T.round()), strict=True
            )
        )
