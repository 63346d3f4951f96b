"""The bench. Start with `runner.py`, which lists the jobs and runs them, and then read `job.py`, which is one job."""
