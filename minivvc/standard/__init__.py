"""What H.266 fixes: every decoder computes exactly this, so the encoder must too."""
