"""The means of finding a state's spectrum, behind one interface."""
