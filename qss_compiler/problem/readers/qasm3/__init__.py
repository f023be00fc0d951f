"""OpenQASM 3 programs, read from the syntax tree of the reference parser."""
