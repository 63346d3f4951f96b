"""The report. Start with `ranking.py`, which has the rules of the verdict.

Points come in through `sources` and `spreadsheets`, in the form that `results` describes.
`curves`, `ranking` and `summary` work out the figures, with the formulas in `quality` and `arithmetic`.
`answer`, `notes` and `tables` put them into words, and `page`, `latex` and `plots` lay them out for `folder` to write.
"""
