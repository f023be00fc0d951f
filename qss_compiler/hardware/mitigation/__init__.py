"""Estimates with less of the device's bias, and the extra circuits that they need."""
