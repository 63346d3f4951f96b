"""What an encoder may choose: the picture structure, the partition, the modes and the levels."""
