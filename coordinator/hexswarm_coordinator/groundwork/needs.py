"""What a plan asks of the Wi-Fi and the radios, and how true its shape can then be."""

import math
from dataclasses import dataclass

import numpy as np

from hexswarm.formats.mission import BusSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.ranging import MOST_SCHEDULED
from hexswarm.wire.corrections import USUAL_BYTES_PER_S, USUAL_HZ
from hexswarm_coordinator.calibration.forecast import map_error_m

_MESSAGE_S = 430e-6
"""Of airtime at 26 Mb/s, with TCP's acknowledgements."""
_MESSAGES_HZ, _BUS_GOSSIP_MESSAGES_HZ = 4.3, 30.0
"""To and from each drone, as measured in `sim`."""
_FREE_BYTES, _BYTES_PER_S = 200, 26e6 / 8
_CORRECTIONS_LOAD = (
    USUAL_HZ * _MESSAGE_S + (USUAL_BYTES_PER_S * 4 / 3 - USUAL_HZ * _FREE_BYTES) / _BYTES_PER_S
)
"""For each drone, since the broker sends each its own copy, in base64."""
_BUDGET = 0.5
"""Of a channel's airtime. Beyond it delays grow fast, and strangers need some too."""
_RTK_ERROR_M = 0.1

BUS_GOSSIP_DRONES = int(_BUDGET / _MESSAGE_S / _BUS_GOSSIP_MESSAGES_HZ)
"""On one channel, if gossip goes over the bus."""
_RTK_DRONES = int(_BUDGET / (_MESSAGE_S * _BUS_GOSSIP_MESSAGES_HZ + _CORRECTIONS_LOAD))


@dataclass(frozen=True)
class Needs:
    wifi_channels: int
    wifi_load: float
    """Of each of those."""
    wifi_channels_without_data_channel: int
    radio_mode: str
    expected_error_m: float
    """Rms on the map, with tripods surveyed to 5 cm."""


def needs(plan: Plan) -> Needs:
    by_bus = math.ceil(plan.aircraft / BUS_GOSSIP_DRONES)
    if plan.rtk:
        least = math.ceil(plan.aircraft / _RTK_DRONES)
        return Needs(least, wifi_load(plan, least, data_channel=False), least, "", _RTK_ERROR_M)
    channels = BusSettings().channels_for(plan.aircraft)
    radios = len(plan.pads) + len(plan.seeds)
    shapes_m = map(plan.targets_m, range(plan.last_shape + 1))
    return Needs(
        wifi_channels=channels,
        wifi_load=wifi_load(plan, channels, data_channel=True),
        wifi_channels_without_data_channel=by_bus,
        radio_mode="DR_MODE0" if radios <= MOST_SCHEDULED else "DR_MODE1",
        expected_error_m=max(map_error_m(m, np.array(plan.seeds), plan.range_m) for m in shapes_m),
    )


def wifi_load(plan: Plan, channels: int, *, data_channel: bool) -> float:
    each_hz = _MESSAGES_HZ if data_channel else _BUS_GOSSIP_MESSAGES_HZ
    return math.ceil(plan.aircraft / channels) * (
        each_hz * _MESSAGE_S + plan.rtk * _CORRECTIONS_LOAD
    )


def network_warnings(plan: Plan, bus: BusSettings, data_channel: bool) -> list[str]:
    warnings, data_channel = [], data_channel and not plan.rtk
    load = wifi_load(plan, bus.channels_for(plan.aircraft), data_channel=data_channel)
    if load > _BUDGET:
        enough = math.ceil(wifi_load(plan, 1, data_channel=data_channel) / _BUDGET)
        warnings.append(
            f"The Wi-Fi would be {load:.0%} full, and orders would come late. Share the drones "
            f"out over {enough} channels (bus.channels)."
        )
    if not (data_channel or plan.rtk) and len(plan.pads) + len(plan.seeds) > MOST_SCHEDULED:
        warnings.append(
            f"Over {MOST_SCHEDULED} radios range peers at random. Without their data channel "
            "(radio.data_channel) most ranges are of no use. Try it in `hexswarm sim` first."
        )
    return warnings
