"""Chooses a strategy, has its plan verified, and finds what would turn a no into a yes."""
