"""Many jobs or circuits that belong to one request."""
