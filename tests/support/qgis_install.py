"""A real QGIS with a clean profile, into which the plugin's zip is unpacked."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LOITERPLAN = Path(sysconfig.get_path("scripts")) / "loiterplan"


def build_zip(target, root=ROOT):
    subprocess.run([sys.executable, root / "qgis" / "build_zip.py", target], check=True, capture_output=True)
    return target


class Qgis:
    def __init__(self, home):
        # Debian's qgis_process is a wrapper that can fail; the program itself has the suffix.
        program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        if program is None or not Path(program).with_name("python3").exists():
            reason = "QGIS is not installed (Debian: qgis and python3-qgis)"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        self.program = Path(program)
        self.python = self.program.with_name("python3")
        self.home = home
        self.plugins = home / "profiles" / "default" / "python" / "plugins"
        self.environment = {
            "HOME": str(home),
            "XDG_RUNTIME_DIR": str(home),
            "TMPDIR": str(home),
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "QT_QPA_PLATFORM": "offscreen",
            "LANG": "C.UTF-8",
            "PATH": os.defpath,  # QGIS crashes if a virtual environment's Python comes first
            "LOITERPLAN_EXECUTABLE": str(LOITERPLAN),
        }
        with zipfile.ZipFile(build_zip(home / "plugin.zip")) as archive:
            archive.extractall(self.plugins)
        enabled = self.process("plugins", "enable", "loiterplan_qgis")
        assert enabled.returncode == 0, enabled.stdout + enabled.stderr

    def process(self, *words, **environment):
        return subprocess.run(
            [self.program, *words],
            env={**self.environment, **environment},
            cwd=self.home,
            capture_output=True,
            text=True,
            timeout=600,
        )

    def plan(self, **parameters):
        return self.run("plan", **parameters)

    def run(self, algorithm, **parameters):
        """Runs the algorithm, which must succeed. Returns its results and its log."""
        run = self.process("--json", "run", f"loiterplan:{algorithm}", "--", *arguments(parameters))
        assert run.returncode == 0, run.stdout + run.stderr
        report = json.loads(run.stdout[run.stdout.index("{\n") :])
        return report["results"], report["log"]


def arguments(parameters):
    return [f"{name}={value}" for name, value in parameters.items()]
