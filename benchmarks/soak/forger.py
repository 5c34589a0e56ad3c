"""The attack script of `forgeries.py`, which draws its parameters."""

from typing import Any

import numpy as np


def attack(message: Any, view: Any, forgeries: Any = (), restamp: bool = False) -> Any:
    """Each forgery is a field, what to do to it, a number, and the share of its entries to hit."""
    changes = {"stamp": view.round} if restamp else {}
    for field, how, number, share in forgeries:
        true = np.asarray(getattr(message, field), dtype=float)
        forged = {
            "set": number,
            "add": true + number,
            "scale": true * number,
            "noise": true + number * view.rng.standard_normal(true.shape),
            "round": view.round,
            "iteration": view.iteration,
        }[how]
        changes[field] = np.where(view.rng.random(true.shape) < share, forged, true)
    return message.replace(**changes)
