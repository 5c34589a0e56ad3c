"""Gossip

In each round, eight players draw the same random pairing. Two that are paired and linked send each
other their estimates, and nothing to anyone else. The figure shows the error by the messages that
were sent, over ten seeds, on a ring with more and more chords. The better connected the network,
the more each message achieves in the long run.
"""

import nashbed

chords = {"network.chords": [0, 4, 16]}
figure = nashbed.sweep("scenario.toml", chords, runs=10, out=False).figure("curves", x="messages")
figure.legends[0].set_title("chords")
figure.savefig("figure.png", dpi=150)
figure.savefig("figure.pdf")
