"""Where the swarm takes its tripods to stand: on their points, or where a survey has found them."""

from msgspec.structs import replace

from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import Status
from hexswarm_coordinator.calibration.calibrator import Calibrator
from hexswarm_coordinator.calibration.network import Known
from hexswarm_coordinator.supervision.preflight import seed_problems
from hexswarm_coordinator.supervision.survey import Survey
from hexswarm_coordinator.supervision.swarm import Swarm


class Tripods:
    def __init__(self, swarm: Swarm, known: Known, speaker: int) -> None:
        self._swarm, self._planned, self._known = swarm, swarm.plan, known
        self._run = speaker ^ 1
        self.calibrator = Calibrator(swarm.plan, known, swarm.now_s)
        if swarm.state.phase is not Phase.ROLL_CALL and swarm.state.tripods_m:
            self._adopt()
        elif swarm.state.phase is Phase.ROLL_CALL:
            swarm.state.tripods_m = {}
            if swarm.navigation.survey:
                swarm.survey = Survey(self._planned, self._run, swarm.now_s)

    def is_survey(self, run: int) -> bool:
        return self._swarm.navigation.survey and run == self._run

    def hear(self, status: Status, now_s: float) -> None:
        self.calibrator.hear(status, now_s)
        if self._swarm.survey:
            self._swarm.survey.hear(status, now_s)

    def step(self) -> None:
        swarm = self._swarm
        if swarm.state.phase is not Phase.ROLL_CALL:
            return
        if swarm.survey:
            if result := swarm.survey.step(swarm.now_s, {one.drone for one in swarm.grounded()}):
                (swarm.state.tripods_m, swarm.surveyed), swarm.survey = result, None
                swarm.log("info", f"Surveyed: {swarm.surveyed}.")
                self._adopt()
        elif swarm.surveyed and (problem := next(seed_problems(swarm), None)):
            swarm.log("fault", f"The survey begins again, since {problem.detail}.")
            swarm.survey, swarm.surveyed = Survey(self._planned, self._run, swarm.now_s), None

    def voiced(self, messages: list[Message]) -> list[Message]:
        survey = self._swarm.survey
        return [survey.in_its_name(message) for message in messages] if survey else messages

    def _adopt(self) -> None:
        swarm, planned, found_m = self._swarm, self._planned, self._swarm.state.tripods_m
        points_m = zip(planned.seed_ids, planned.seeds, strict=True)
        swarm.plan = replace(planned, seeds=[found_m.get(seed, at_m) for seed, at_m in points_m])
        swarm.heard.seeds_m = dict(found_m)
        self.calibrator = Calibrator(swarm.plan, self._known, swarm.now_s, rough_tripods=True)
