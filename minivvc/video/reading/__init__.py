"""From a file, a pipe or arrays to the frames that the encoder codes."""
