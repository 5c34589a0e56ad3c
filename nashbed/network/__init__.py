"""Who hears whom, what the links lose or delay, and the trust samples that they give."""
