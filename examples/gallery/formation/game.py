"""Robots that each want to be at their own post, and at a set offset from the robot ahead."""


def cost(x, sigma, index, post, offset, pull):
    """sigma has a row for each robot's position, and index is this robot's row."""
    gap = x - sigma[index - 1] - offset
    return (pull * (x - post) @ (x - post) + gap @ gap) / 2


def gradient(x, sigma, index, post, offset, pull):
    return pull * (x - post) + (x - sigma[index - 1] - offset)
