"""Matrix-product states, for spectra and for verification past the reach of statevectors."""
