"""How choices are written: NAL units, headers, CABAC, and the syntax of CUs and residuals."""
