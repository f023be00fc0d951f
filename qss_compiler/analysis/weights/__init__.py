"""A window's weight, estimated from shots."""
