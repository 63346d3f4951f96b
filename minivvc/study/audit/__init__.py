"""The audit: several strategies on the very same blocks."""
