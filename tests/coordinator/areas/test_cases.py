"""Small inputs that each stand for a kind of real file, through `hexswarm plan`."""

import json

import pytest
from click.testing import CliRunner

from hexswarm.errors import InputError
from hexswarm_coordinator.commands.plan import command
from support import ROOT, shared

LIST = ROOT.parent / "shared" / "data" / "cases" / "expected.json"
CASES = json.loads(LIST.read_text(encoding="utf-8")) if LIST.exists() else [{"file": LIST.name}]


def outcome(case):
    arguments = [str(shared(f"cases/{case['file']}")), *case["args"], "--json"]
    try:
        result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    except InputError as error:
        return {"exit": 2, "error": str(error), "output": str(error)}
    answer = json.loads(result.stdout)
    warning = " ".join(answer["warnings"])
    return answer["area"] | {
        "exit": result.exit_code,
        "output": result.output,
        "warning": warning,
        "warning_or_reason": " ".join([warning, *answer["reasons"]]),
    }


def is_right(found, right):
    def holds(key, wanted):
        if key == "either":
            return any(is_right(found, each) for each in wanted)
        if key.endswith("must_not_contain"):
            where = key.removesuffix("must_not_contain").rstrip("_") or "output"
            return not holds(f"{where}_contains", wanted)
        if key.endswith("_contains"):
            return wanted.lower() in found.get(key.removesuffix("_contains"), "").lower()
        return found.get(key) == pytest.approx(wanted, rel=0.01 if key == "area_m2" else 0)

    first = [holds(key, wanted) for key, wanted in right.items() if not key.startswith("or_")]
    second = [holds(key[3:], wanted) for key, wanted in right.items() if key.startswith("or_")]
    return all(first) or any(second)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_gets_a_right_answer(case):
    shared("cases/expected.json")
    found = outcome(case)
    assert is_right(found, case["right"]), found
