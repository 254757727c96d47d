"""Run the tests with every dependency at the lower bound that pyproject.toml gives it.

python scripts/oldest_dependencies.py [--environment FOLDER] [ARGUMENTS FOR pytest]

Run `make test` first, which installs the browser and the tools that some tests call.
"""

import argparse
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def lower_bounds() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["onnx"]
    return [one.replace(">=", "==", 1) for one in wanted]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--environment", type=Path, default=ROOT / "out" / "oldest")
    arguments, for_pytest = parser.parse_known_args()
    venv.create(arguments.environment, with_pip=True)
    tools = arguments.environment.resolve() / ("Scripts" if os.name == "nt" else "bin")
    python = tools / "python"
    install = ["-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[dev]", *lower_bounds()]
    subprocess.run([python, *install], check=True)
    path = {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.call([python, "-m", "pytest", *for_pytest], cwd=ROOT, env=os.environ | path)


if __name__ == "__main__":
    sys.exit(main())
