"""The search for a product state with much of its weight in a window."""
