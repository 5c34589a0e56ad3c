"""What travels: frames between neighbours, data for nodes, and the keys that guard both."""
