"""The two simulated worlds: `field`, which is as hard as a real one, and the kinder `lab`."""

from msgspec.structs import replace

from hexswarm.formats.mission import Mission, SimSettings

_LAB = {
    "range_noise_m": 0.10,
    "range_wander_m": 0.0,
    "range_bias_m": 0.03,
    "range_curve_m": 0.0,
    "range_short_outliers": 0.0,
    "range_loss": 0.05,
    "radio_airtime": False,
    "wifi_message_us": 0.0,
    "seed_error_m": 0.0,
    "wind_mps": 0.0,
    "drift_mps": 0.03,
}
_RTK = {"gps_error_m": 0.02}


def world_settings(mission: Mission) -> SimSettings:
    """The world that the mission picks, but for the settings that it gives."""
    usual = _LAB if mission.sim.world == "lab" else {}
    if mission.radio.kind == "rtk":
        usual = usual | _RTK
    return replace(
        mission.sim, **{k: v for k, v in usual.items() if f"sim.{k}" not in mission.given}
    )
