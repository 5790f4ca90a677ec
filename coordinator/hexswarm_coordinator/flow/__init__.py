"""The `flow` strategy: everybody flies at once, along straight lines."""
