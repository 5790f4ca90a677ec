"""`hexswarm sitl` with another Python for its children: `other_agents.py PYTHON ARGUMENT...`."""

import sys

from hexswarm.cli import main

if __name__ == "__main__":
    sys.executable = sys.argv.pop(1)
    main()
