"""A program: SVG on standard input, PNG on standard output.

A few lines of filters, patterns or dashes can keep a renderer busy for hours, or take all memory.
Only a process can be stopped then.
"""

import contextlib
import sys

MAX_MEMORY_BYTES = 1 << 30
MAX_SECONDS = 10


def main() -> None:
    import resvg_py

    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has them
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (MAX_SECONDS, MAX_SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    svg = sys.stdin.buffer.read().decode()
    try:
        png = resvg_py.svg_to_bytes(svg_string=svg, dpi=96.0, skip_system_fonts="<text" not in svg)
    except ValueError as error:
        sys.exit(str(error))
    sys.stdout.buffer.write(png)


if __name__ == "__main__":
    main()
