"""`hexswarm sim`: the shipped logic on virtual time, with a seeded world around it."""
