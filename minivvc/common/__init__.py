"""Small things that every layer may use: the errors, a frame, paths, and facts about the machine."""
