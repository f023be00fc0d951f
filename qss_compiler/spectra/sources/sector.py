"""The spectrum in the sector that a state reaches, which a constraint or a charge keeps small."""

from __future__ import annotations

from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.spectra.density import level_rounding
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.listing.sector import sector_in_any_basis
from qss_compiler.spectra.sources.levels import Displaced, LevelSpectrum
from qss_compiler.spectra.sources.source import USUAL_WORK, Spectrum
from qss_compiler.spectra.sources.statevector import is_exact


def sector_spectrum(hamiltonian: Hamiltonian, state: State) -> Spectrum | None:
    """From exact levels or by Lanczos, or None if the sector is too large."""
    if not (sector := sector_in_any_basis(hamiltonian, state)):
        return None
    spectrum: Spectrum
    if is_exact(sector):
        levels = Levels.of_matrix(sector.matrix.toarray(), sector.start)
        spectrum = LevelSpectrum(hamiltonian, levels)
    else:
        from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

        spectrum = LanczosSpectrum(sector, sector.start, density_work=USUAL_WORK)
    if sector.dropped > level_rounding(hamiltonian):
        return Displaced(spectrum, sector.dropped)
    return spectrum
