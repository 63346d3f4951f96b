"""From coded pictures, and the audio beside them, to files."""
