"""Every figure. Matplotlib is slow to import, so commands import these modules only to draw."""
