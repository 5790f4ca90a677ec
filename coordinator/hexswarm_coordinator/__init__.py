"""The ground side: reads areas, plans, supervises the flight and shows it."""
