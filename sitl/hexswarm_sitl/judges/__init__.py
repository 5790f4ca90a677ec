"""Judges know where the aircraft truly are, and take no agent's word for it."""
