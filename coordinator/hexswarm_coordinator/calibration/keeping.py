"""From one flight's calibration to the next one's. A radio may be on another drone by then."""

from pathlib import Path

from hexswarm.formats.calibration import KeptCalibration, load_calibration
from hexswarm.formats.mission import RadioSettings
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.wire.operator import CalibrationView
from hexswarm_coordinator.calibration.network import Known


def known_radios(settings: RadioSettings) -> Known:
    if settings.calibration_file is None:
        return Known()
    kept, owners = load_calibration(Path(settings.calibration_file)), radio_owners(settings, ())
    offsets_m = {owners[radio]: m for radio, m in kept.offsets_m.items() if radio in owners}
    return Known(offsets_m, kept.per_decade_m)


def keep(view: CalibrationView, settings: RadioSettings, path: Path) -> None:
    """Tripods are left out, since they will stand elsewhere."""
    owners = radio_owners(settings, ()).items()
    offsets_m = {
        r: round(view.offsets_m[owner], 3) for r, owner in owners if owner in view.offsets_m
    }
    KeptCalibration(per_decade_m=round(view.per_decade_m, 3), offsets_m=offsets_m).save(path)
