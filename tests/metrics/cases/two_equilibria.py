import math


def cost(x, sigma):  # strictly convex in x; strategic complements; three equilibria
    other = sigma - x
    return (x - 1 - 8 / (1 + math.exp(-4 * (other - 7.5)))) ** 2
