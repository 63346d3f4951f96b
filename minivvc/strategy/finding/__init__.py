"""From what a user names to strategies that are ready to run."""
