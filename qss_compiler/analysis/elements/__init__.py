"""Matrix elements between the states of two windows."""
