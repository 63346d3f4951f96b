"""From points to figures, tables and plots."""
