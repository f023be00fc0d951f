"""The basis states that H connects to a state, listed without visiting all 2^N."""
