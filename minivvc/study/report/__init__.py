"""The report. Start with `ranking.py`, which has the rules of the verdict.

Points pass through `sources`, `curves`, `ranking` and `summary`. The other modules only show the figures.
"""
