"""Predictions of a candidate's cost and errors, made without building it."""
