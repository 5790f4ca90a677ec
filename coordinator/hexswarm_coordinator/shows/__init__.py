"""Plans for text, for shapes in three dimensions, and for one shape after another."""
