"""Exercises on copies of the encoder. README.md has the tasks."""
