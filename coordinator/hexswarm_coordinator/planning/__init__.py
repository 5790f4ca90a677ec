"""From an area to a verified plan, or to the reasons why there is none."""
