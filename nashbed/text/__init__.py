"""Sentences and tables for people, made from findings and measures."""
