"""The manual, run as a reader would run it: each page from top to bottom, in an empty folder.

A block with a `title` is a file if the title is a file's name. Otherwise it is too slow to run
here or needs a cluster, and only its syntax is checked.
"""

import importlib
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

import apla_marl
from apla_marl import cli
from apla_marl.agents import _registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PACKAGES = ["agents", "engine", "envs", "experiments", "games", "stability"]
COMMANDS = typer.main.get_command(cli._app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(path):
    return path.read_text(encoding="utf-8")


def commands_in(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("apla-marl ")]


@each_page
def test_every_snippet_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_registry, "_registered", dict(_registry._registered))
    namespace, blocks = {"__name__": "__main__"}, BLOCK.findall(read(page))
    assert 2 * len(blocks) == read(page).count("```")
    for language, title, text in blocks:
        if re.fullmatch(r"\w+\.\w+", title):
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            code = compile(text, page.name, "exec")
            if not title:
                exec(code, namespace)
        elif language == "sh":
            for name, *arguments in commands_in(text):
                if title or "--scheduler" in arguments:
                    COMMANDS[name].make_context(name, arguments)
                else:
                    assert cli.main([name, *arguments]) == 0, capsys.readouterr().err


@each_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings]


def test_the_readme_links_every_page():
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in read(PAGES[0])] == []


def public_objects():
    modules = [apla_marl, *(importlib.import_module(f"apla_marl.{name}") for name in PACKAGES)]
    return {name: getattr(module, name) for module in modules for name in module.__all__}


def test_the_reference_names_everything_that_is_public():
    reference = read(ROOT / "docs" / "reference.md")
    flags = {flag for own in COMMANDS.values() for option in own.params for flag in option.opts}
    names = {*public_objects(), *COMMANDS, *(flag for flag in flags if flag.startswith("--"))}
    assert [name for name in names if not re.search(rf"[`. ]{name}\b", reference)] == []


def test_the_citation_and_the_package_agree():
    citation = read(ROOT / "CITATION.cff")
    assert f"\nversion: {apla_marl.__version__}\n" in citation
    assert (
        f"\nlicense: {tomllib.loads(read(ROOT / 'pyproject.toml'))['project']['license']}\n"
        in citation
    )
