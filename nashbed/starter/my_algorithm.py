"""An algorithm, written for one player. To run it: --set algorithm.name=my_algorithm.py"""


class Algorithm:
    """Pass on the newest known contribution of every seat, and step at their sum."""

    uses_trust = True  # the inbox then holds only senders whose trust samples look honest

    def __init__(self, player, step=0.3, lifetime=20):
        # `player` is this player's part of the game and of the network. The rest are
        # algorithm.params. The attributes x and sigma are logged.
        self.player, self.step, self.lifetime = player, step, lifetime
        self.x = player.start
        self.sigma = player.contribution(self.x)
        self.shares = [0 * self.sigma for _ in player.seats]
        self.rounds = [0 for _ in player.seats]  # in which each share was made

    def send(self):
        # Once per round. The built-in attacks alter `sigma`, and put the present round in `stamp`.
        if (seat := self.player.seat) is not None:
            self.shares[seat] = self.player.contribution(self.x)
            self.rounds[seat] = self.player.round
        return {"sigma": self.shares, "stamp": self.rounds}

    def receive(self, inbox):
        # Once per round, with this round's messages by sender.
        for message in inbox.values():
            for seat, stamp in enumerate(message.stamp):
                if self.rounds[seat] < stamp <= self.player.round:
                    self.shares[seat], self.rounds[seat] = message.sigma[seat], stamp

    def update(self):
        # Once per iteration. Old shares are dropped, since an attacker's are never overwritten.
        player = self.player
        made = zip(self.shares, self.rounds, strict=True)
        self.sigma = sum(share for share, round in made if round > player.round - self.lifetime)
        self.x = player.project(self.x - self.step * player.gradient(self.x, self.sigma))
