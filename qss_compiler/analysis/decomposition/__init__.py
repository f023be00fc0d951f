"""A state split into energy windows, and its dynamics rebuilt from them."""
