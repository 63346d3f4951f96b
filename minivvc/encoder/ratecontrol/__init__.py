"""Rate control: choose the QPs so that the stream meets a target bit rate."""
