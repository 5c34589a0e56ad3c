from algorithm import Algorithm as HeavyBall


class Algorithm(HeavyBall):
    """The same tracking without the heavy ball, so that only its step is tuned."""

    def __init__(self, player, step=0.1):
        super().__init__(player, step, momentum=0.0)
