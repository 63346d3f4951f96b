"""What Numba has to be taught: lanes, pairs and shared memory as LLVM instructions, and some everyday Python."""
