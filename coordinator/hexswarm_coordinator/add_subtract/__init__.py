"""Plans the method of Liu, Su and Johansson: fill the shape ribbon by ribbon, empty its holes."""
