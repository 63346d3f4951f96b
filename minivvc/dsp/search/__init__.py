"""The compiled inner loops of the encoder's decisions. The standard does not fix these, so they are no twins."""
