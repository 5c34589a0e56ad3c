"""Networked Cournot: each firm sells in two of three markets, whose prices fall with the supply."""

import numpy as np

TOP_PRICE, SLOPE = np.array([20.0, 16.0, 18.0]), np.array([0.5, 0.4, 0.6])


def contribution(x, markets):
    """`markets` is the firm's matrix A, which sends each of its two outputs to a market."""
    return markets @ x


def cost(x, sigma, markets, q, c, contract, fee):
    """It pays a fee on each unit that it sells above or below its contract: that is the kink."""
    revenue = (TOP_PRICE - SLOPE * sigma) @ markets @ x
    return q * x @ x + c * x.sum() + fee * np.abs(x - contract).sum() - revenue


def gradient(x, sigma, markets, q, c):
    return 2 * q * x + c - (TOP_PRICE - SLOPE * (sigma + markets @ x)) @ markets


def prox(x, step, contract, fee):
    return contract + np.sign(x - contract) * np.maximum(np.abs(x - contract) - step * fee, 0)
