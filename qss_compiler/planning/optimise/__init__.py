"""The search for the cheapest candidate that meets its targets."""
