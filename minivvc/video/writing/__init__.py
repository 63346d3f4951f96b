"""From coded pictures, and the sound beside them, to files."""
