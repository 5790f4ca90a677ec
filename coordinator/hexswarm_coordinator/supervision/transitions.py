"""The phases of a mission, all that moves it from one to another, and each one's order.

Every new plan passes through REPLANNING or comes from a shape at rest, and then through PUSHING. So
two versions never fly together, and a loss in the middle of a re-plan only restarts it. A step that
has no row here is a bug.
"""

from enum import Enum, auto

from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Order


class Turn(Enum):
    NEW_PLAN = auto()
    ALL_HAVE_IT = auto()
    ALL_AT_START = auto()
    ALL_ARRIVED = auto()
    HOLD_TO_REPLAN = auto()
    """For a loss, `return`, the next shape, or to open the shape for relief."""
    COME_DOWN = auto()
    ALL_DOWN = auto()


_DOWN = {Turn.COME_DOWN: Phase.LANDING}
_ALOFT = {Turn.HOLD_TO_REPLAN: Phase.REPLANNING} | _DOWN
_NEW_PLAN = {Turn.NEW_PLAN: Phase.PUSHING}
TRANSITIONS: dict[Phase, dict[Turn, Phase]] = {
    Phase.ROLL_CALL: _NEW_PLAN | _DOWN,
    Phase.PUSHING: {Turn.ALL_HAVE_IT: Phase.CLIMBING} | _ALOFT,
    Phase.CLIMBING: {Turn.ALL_AT_START: Phase.FLYING} | _ALOFT,
    Phase.FLYING: {Turn.ALL_ARRIVED: Phase.FORMED} | _ALOFT,
    Phase.FORMED: _NEW_PLAN | _ALOFT,
    Phase.REPLANNING: _NEW_PLAN | _ALOFT,
    Phase.LANDING: {Turn.ALL_DOWN: Phase.DONE} | _DOWN,
    Phase.DONE: {},
}
ORDERS = {
    Phase.ROLL_CALL: Order.WAIT,
    Phase.PUSHING: Order.HOLD,
    Phase.CLIMBING: Order.CLIMB,
    Phase.FLYING: Order.GO,
    Phase.FORMED: Order.GO,
    Phase.REPLANNING: Order.HOLD,
    Phase.LANDING: Order.LAND,
    Phase.DONE: Order.LAND,
}
