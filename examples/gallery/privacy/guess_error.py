def measure(run, c):
    """The squared error of the eavesdropper's last estimate."""
    return (run.attacker_variables["eve"]["c"][-1] - c) ** 2
