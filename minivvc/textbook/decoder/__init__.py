"""The decoder of the textbook encoder's streams. Read `stream.py`, `units.py`, `residual.py` and then `readers.py`."""
