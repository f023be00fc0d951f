"""The kinds of stage that a plan is a list of."""
