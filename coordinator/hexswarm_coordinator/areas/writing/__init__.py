"""Text as outlines: `font` draws glyphs, `shaping` places them, and `lettering` joins them."""
