def cost(x, sigma):  # fixed-cost-like: x=0 is a local minimum, x=10 much better
    return x - 0.3 * x**2 + 0.01 * x * sigma
