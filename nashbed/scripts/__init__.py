"""Users' code: how it is loaded, called and carried to other processes."""
