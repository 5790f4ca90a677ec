"""Take-off, orders, the reasons to give up, and the landing."""
