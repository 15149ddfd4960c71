"""PennyLane's own tests for devices, run in place."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pennylane as qml


def test_all_pass(tmp_path):
    folder, report = Path(qml.devices.__file__).with_name("tests"), tmp_path / "report.xml"
    command = [sys.executable, "-B", "-m", "pytest", folder, "-p", "no:cacheprovider", "--tb=line"]
    command += ["--device", "pl_fastdla.gsim", "--shots", "None", "--junitxml", report]
    environment = os.environ | {"PYTEST_ADDOPTS": ""}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    cases = list(ElementTree.parse(report).iter("testcase"))
    failures = [end.get("message") for case in cases for end in case if end.tag != "skipped"]
    assert failures == []
    assert sum(len(case) == 0 for case in cases) > 320, run.stdout[-4000:]
