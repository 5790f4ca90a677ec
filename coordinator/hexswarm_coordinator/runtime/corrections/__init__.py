"""RTK corrections, from a base station or an NTRIP caster to the bus."""

import contextlib
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.runtime.realtime import Clock
from hexswarm.wire.codec import Message
from hexswarm_coordinator.groundwork.navigation import navigation_of

if TYPE_CHECKING:
    from hexswarm_coordinator.runtime.corrections.relay import Relay

log = logging.getLogger(__name__)


def relay_for(
    mission: Mission,
    plan: Plan,
    speaker: int,
    clock: Clock,
    publish: Callable[[list[Message]], object],
) -> contextlib.AbstractContextManager["Relay | None"]:
    if plan.rtk and mission.rtk.source:
        from hexswarm_coordinator.runtime.corrections.relay import Relay  # slow to load

        return Relay(mission.rtk, navigation_of(mission, plan).origin, speaker, clock, publish)
    if plan.rtk:
        log.info("rtk.source is not set, so the aircraft must get corrections some other way.")
    elif mission.rtk.source:
        log.warning('rtk.source is not used, since radio.kind is not "rtk".')
    return contextlib.nullcontext()
