"""The providers, and a backend from whichever one it belongs to."""

from __future__ import annotations

from qiskit.providers import BackendV2

from qss_compiler.errors import QssError
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.ibm.provider import IbmProvider
from qss_compiler.hardware.provider import Provider
from qss_compiler.hardware.retry import patiently

PROVIDERS: tuple[Provider, ...] = (IbmProvider(),)
"""The first to claim a backend has it. IBM's claims them all, so it stays last."""


def provider_for(backend: str | BackendV2) -> Provider:
    if not (isinstance(backend, BackendV2) or (isinstance(backend, str) and backend.strip())):
        raise QssError(f"The backend is {backend!r}. Give a name such as fake_fez, or a BackendV2.")
    return next(provider for provider in PROVIDERS if provider.claims(backend))


def find_backend(
    backend: str | BackendV2, *, fractional: bool = False, account: str | None = None
) -> BackendV2:
    """A backend by name. Only a real device needs an account or the network."""
    if isinstance(backend, BackendV2):
        return backend
    provider, name = provider_for(backend), backend
    return patiently(lambda: provider.backend(name, fractional=fractional, account=account))


def device_of(backend: BackendV2, *, fractional: bool = False) -> Device:
    """The backend as routing sees it, under its provider's limits."""
    return Device.of(backend, fractional=fractional, limits=provider_for(backend).limits)
