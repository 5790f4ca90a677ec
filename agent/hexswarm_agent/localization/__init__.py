"""From ranges and gossip to a position."""
