"""Where jobs go: a backend with its present calibration, and the account that pays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from qiskit.providers import BackendV2

from qss_compiler.hardware.backends import device_of, find_backend, provider_for
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.provider import Provider, Service
from qss_compiler.hardware.retry import patiently
from qss_compiler.result_types import Quota


@dataclass(frozen=True, eq=False, kw_only=True)
class Destination:
    """A backend that has been looked up.

    Attributes:
        service: Its connection, or None if it runs on this machine.
        account: The name of the saved account, unless it is the default.
        quota: What the service's instance has left.
        calibration_date: When the device was last calibrated, if it says.
    """

    provider: Provider
    service: Service | None
    backend: BackendV2
    device: Device
    account: str | None
    quota: Quota | None
    calibration_date: str | None


def look_up(backend: str | BackendV2, fractional: bool, account: str | None) -> Destination:
    provider = provider_for(backend)
    found = find_backend(backend, fractional=fractional, account=account)
    if (service := provider.service(found)) and found is backend:
        patiently(partial(service.recalibrate, found))
    return Destination(
        provider=provider,
        service=service,
        backend=found,
        device=device_of(found, fractional=fractional),
        account=account,
        quota=patiently(partial(service.quota, found)) if service else None,
        calibration_date=provider.calibration_date(found),
    )
