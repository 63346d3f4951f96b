"""The bench: it interleaves whole encodes, and saves their results as they finish.

Start with `runner.py`, which lists the jobs and runs them, and then read `job.py`, which is one of those jobs.

- `participants` says what the tests are, `driver` interleaves their encodes, and `metrics` and `ssim` measure quality.
- `saved` decides whether an earlier result may be reused. That depends on the strategy's code and data, which
  `opened`, `ownership` and `warm_up` identify, and which `snapshot` keeps unchanged while the bench runs.
- `cluster` and `functions` carry jobs and strategies to other processes, and `provenance` records how the bench ran.
"""
