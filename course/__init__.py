"""The notebooks' helpers. README.md has the plan of the course."""
