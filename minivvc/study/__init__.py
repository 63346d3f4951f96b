"""Measuring strategies: metrics, BD-rate, the bench, the audit and their reports."""
