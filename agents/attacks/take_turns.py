def attack(message, view, by=100.0, share=1.0):
    """Collude: in each round one of the team lies, so each is seldom seen while the lie goes on.

    by: the offset
    share: the share of the rounds in which anyone lies
    """
    # Every attacker draws the same two numbers, so they agree without a word.
    lie, liar = view.team_rng.random() < share, view.team_rng.integers(max(len(view.team), 1))
    if not lie or (view.id in view.team and view.team[liar] != view.id):
        return message
    return message and message.replace(sigma=message.sigma + by, stamp=view.round)
