"""Jobs: what is sent, its record, and its results."""
