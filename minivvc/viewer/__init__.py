"""The inspector: one recording of an encode, as arrays and as a page."""

DEFAULT_FRAMES = 9
