"""What runs on each drone: localization, gossip, motion, and the drivers."""
