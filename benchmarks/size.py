"""How much code decides a drone's setpoint: `python -m benchmarks.size [ROOT]`."""

import ast
import sys
from pathlib import Path

from benchmarks.table import print_table

PARTS = "flight", "guidance", "safety", "logic/control_loop.py"


def measure(path: Path) -> tuple[int, int]:
    """Lines, and the numbers in them other than 0, 1 and 2."""
    texts = [file.read_text() for file in (path.glob("*.py") if not path.suffix else [path])]
    nodes = (node for text in texts for node in ast.walk(ast.parse(text)))
    values = (node.value for node in nodes if isinstance(node, ast.Constant))
    numbers = [value for value in values if type(value) in (int, float) and value not in (0, 1, 2)]
    return sum(text.count("\n") for text in texts), len(numbers)


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]
    sizes = {part: measure(root / "agent/hexswarm_agent" / part) for part in PARTS}
    sizes["All"] = tuple(map(sum, zip(*sizes.values(), strict=True)))
    headings = "Lines", "Literal constants"
    print_table("", {h: {p: str(s[k]) for p, s in sizes.items()} for k, h in enumerate(headings)})
