import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from tabreg.api.settings import Settings
from tabreg.cli.main import application
from tabreg.documents.policy import Policy
from tests.client.helpers import ROOT
from tests.helpers import unavailable, unique

PAGES = {page.stem: page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md")}
MANUAL = "\n".join(PAGES.values())
RUNNERS = {"sh": ["bash", "-euo", "pipefail"], "python": [sys.executable], "r": ["Rscript"]}


@pytest.fixture(scope="module")
def follow(live_server, tmp_path_factory):
    """Runs a page's blocks of one language as one program, as a reader with one key for each role would."""
    folder = tmp_path_factory.mktemp("reader")
    shutil.copytree(ROOT / "examples", folder / "examples")
    keys = {role: live_server.new_key(role, unique()) for role in ("custodian", "analyst")}
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(role, language):
        (folder / "blocks").write_text("\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[role])), "utf-8")
        given = {"PATH": path, "TABREG_URL": live_server.url, "TABREG_KEY": keys.get(role, ""), "no_proxy": "127.0.0.1"}
        command = [*RUNNERS[language], "blocks"]
        done = subprocess.run(command, cwd=folder, env=os.environ | given, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def first_release(follow):
    if not all(map(shutil.which, ["bash", "curl", "jq"])):
        unavailable("no bash, curl or jq")
    return follow("custodian", "sh")


@pytest.mark.parametrize("language", RUNNERS)
def test_the_walk_throughs(follow, first_release, language):
    has_packages = ["Rscript", "-e", "find.package(c('httr', 'jsonlite'))"]
    if language == "r" and (
        not shutil.which("Rscript") or subprocess.run(has_packages, capture_output=True).returncode
    ):
        unavailable("no R with httr and jsonlite")
    published = first_release if language == "sh" else follow("custodian", language)
    assert re.search("[0-9a-f]{64}", published)
    assert "(Intercept)" in follow("analyst", language)


@pytest.mark.parametrize("language", ["sh", "python"])
def test_the_examples_of_formulas_and_results(follow, language):
    assert ("sex[T.male]" in follow("fitting", language)) == (language == "python")


def test_the_readme_fits_a_file_in_one_command(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    [line] = re.findall(r"(?m)^\.venv/bin/tabreg (fit .*)", (ROOT / "README.md").read_text("utf-8"))
    done = run(*shlex.split(line))
    assert (done.code, "I(age^2) |" in done.out) == (0, True)


def test_every_setting_is_documented():
    names = [name for name in Settings.model_fields if name != "policy"]
    names += [f"policy__{name}" for name in Policy.model_fields] + ["url", "key"]
    assert [name for name in names if not re.search(rf"\bTABREG_{name.upper()}\b", MANUAL)] == []


def command_lines(command, line):
    children = getattr(command, "commands", {})
    return [each for name, child in children.items() for each in command_lines(child, f"{line} {name}")] or [line]


def test_every_command_is_documented():
    lines = command_lines(get_command(application()), "tabreg")
    assert "tabreg keys create" in lines
    assert [line for line in lines if not re.search(rf"`{line}[ `]", MANUAL)] == []


def codes_in(source):
    """The literal first argument of an error, and any literal given as `code`."""
    for node in ast.walk(ast.parse(source)):
        values = [node.value] if isinstance(node, ast.keyword) and node.arg == "code" else []
        if isinstance(node, ast.Call) and len(node.args) > 1 and re.search("Error$|^refusal$", ast.unparse(node.func)):
            values = node.args[:1]
        if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("invalid_") and len(node.args) > 1:
            values = node.args[-1:]
        for value in values:
            branches = [value.body, value.orelse] if isinstance(value, ast.IfExp) else [value]
            yield from (
                each.value for each in branches if isinstance(each, ast.Constant) and isinstance(each.value, str)
            )


def test_every_error_warning_and_note_code_is_documented():
    sources = {path.relative_to(ROOT): path.read_text("utf-8") for path in (ROOT / "app").rglob("*.py")}
    codes = {code: str(path) for path, source in sources.items() for code in codes_in(source) if code.isidentifier()}
    assert {"disclosure_risk", "limit_exceeded", "separation", "outcome_matched"} <= codes.keys()
    assert {code: path for code, path in codes.items() if f"`{code}`" not in MANUAL} == {}


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name for name in PAGES if f"(docs/{name}.md)" not in readme] == []
