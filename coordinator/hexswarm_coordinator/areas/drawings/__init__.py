"""Formats that are looked at: each becomes a picture, which is traced."""
