"""Pure geometry and kinematics, which the planner, the verifier and the agent share."""
