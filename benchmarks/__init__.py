"""Side-by-side measurements. ``make bench`` runs them all."""

import os

# No time may depend on what an earlier run left on disk.
os.environ["QSS_CACHE"] = "off"
