import math

BATCHED = True


def attack(message, view, by=100.0, share=None, caution=0.1):
    """Lie in as many rounds as keeps its expected beta above zero; for samples = "when-lying".

    by: the offset
    share: lie in this share of the rounds, whatever the sensor is like
    caution: otherwise, how far to stay below the share at which beta has no drift
    """
    if share is None:
        gain, loss = view.drift
        # Unless honesty gains and lying loses, there is nothing to hold back for.
        share = (1 - caution) * gain / (gain - loss) if loss < 0 < gain else 1.0
    if math.floor(view.round * share) == math.floor((view.round - 1) * share):
        return message
    return message and message.replace(sigma=message.sigma + by, stamp=view.round)
