"""Formats that list coordinates."""
