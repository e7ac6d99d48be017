"""Generates a Python and a TypeScript client from docs/openapi.json. It fails if a generator warns."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
DOCUMENT = ROOT / "docs" / "openapi.json"


def python_client(folder):
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--path", DOCUMENT]
    command += ["--meta", "setup", "--output-path", folder, "--overwrite", "--fail-on-warning"]
    # The generator tidies its code with the ruff that was installed with it.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(command, check=True, env=os.environ | {"PATH": path})


def install_node_packages(folder):
    shutil.copy(HERE / "package.json", folder)
    flags = [
        "--no-package-lock",
        "--ignore-scripts",
        "--no-audit",
        "--no-fund",
        "--prefer-offline",
        "--fetch-retries=0",
    ]
    if not (npm := shutil.which("npm")) or subprocess.run([npm, "install", *flags], cwd=folder).returncode:
        sys.exit("The npm packages could not be installed. They need Node.js 20 or later, and npm's registry.")


def typescript_client(folder):
    install_node_packages(folder)
    command = ["node", "node_modules/openapi-typescript/bin/cli.js", DOCUMENT, "--output", "tabreg.ts"]
    done = subprocess.run(command, cwd=folder, stderr=subprocess.PIPE, text=True)
    if done.returncode or done.stderr:
        sys.exit(done.stderr or done.returncode)


if __name__ == "__main__":
    generators = {"python": python_client, "typescript": typescript_client}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=generators)
    parser.add_argument("--into", type=Path, default=ROOT / "generated")
    arguments = parser.parse_args()
    for language in [arguments.only] if arguments.only else generators:
        (arguments.into / language).mkdir(parents=True, exist_ok=True)
        generators[language](arguments.into.resolve() / language)
