"""Run the benchmarks named on the command line, or all of them, and print Markdown tables."""

import os
import platform
import subprocess
import sys
from pathlib import Path

BENCHMARKS = ("speed", "quality", "rivals", "collect", "reading", "map_page")

if __name__ == "__main__":
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
        f"{platform.python_version()}"
    )
    for name in sys.argv[1:] or BENCHMARKS:
        if name not in BENCHMARKS:
            sys.exit(f"no benchmark is called {name}; choose from {', '.join(BENCHMARKS)}")
        print(f"\n# {name}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
