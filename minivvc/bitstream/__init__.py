"""How choices are written: NAL units, headers, and the bins of CUs and residuals. All of it is plain Python."""
