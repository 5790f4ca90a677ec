"""The commands that need no other part, and the options that all parts share."""
