"""Runs an algorithm from a user's file behind the interface of the built-in ones."""
