def attack(message, view, step=0.45, slope=2.1, a=0.1, start=1.0):
    """Estimate player 1's private c by weighted least squares, knowing all else about the method.

    Its gradient is slope * x + c + a * sigma, so its strategy is always known + c * per_c. What it
    tells, less the last round's average, is its move plus noise.
    """
    if not view.inbox:
        return
    k, memory = view.round - 2, view.memory  # The last messages show the move of iteration k.
    known, per_c = memory.get("strategy", (start, 0.0))
    if "mixed" in memory:
        rate, weight = step * 0.88**k, 0.9 ** (-2 * (k + 1))
        move = -rate * (slope * known + a * len(view.seats) * memory["mixed"])
        move_per_c = -rate * (slope * per_c + 1)
        surprise = view.inbox[1].mean - memory["mixed"] - move
        memory["strategy"] = known + move, per_c + move_per_c
        memory["xy"] = memory.get("xy", 0.0) + weight * move_per_c * surprise
        memory["xx"] = memory.get("xx", 0.0) + weight * move_per_c**2
        view.log["c"] = memory["xy"] / memory["xx"]
    memory["mixed"] = sum(each.mean for each in view.inbox.values()) / len(view.inbox)
