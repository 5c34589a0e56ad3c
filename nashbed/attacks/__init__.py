"""The interface of attack scripts: what they are given, and what becomes of their answer."""
