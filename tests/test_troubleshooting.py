"""docs/troubleshooting.md has every warning of the package, and no other."""

import ast
import re

import pytest
from helpers import ROOT

NOTE = re.compile(r"(?i)note|warn|doubts|cautions")
RETURN_A_NOTE = {"coarseness", "describe_chern", "too_long"}
YIELD_OTHER_TEXT = re.compile("lines|differences")


def literals(node):
    strings = (one.value for one in ast.walk(node) if isinstance(one, ast.Constant))
    return [text for text in strings if isinstance(text, str)]


def assigned(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            yield node.targets[0].id, node.value


def note_expressions(function):
    """A note is passed to `warn`, kept under a name such as `notes`, or yielded."""
    kinds = () if YIELD_OTHER_TEXT.search(function.name) else (ast.Yield,)
    is_said = "a note" in (ast.get_docstring(function) or "")
    if is_said or function.name in RETURN_A_NOTE or NOTE.search(function.name):
        kinds += (ast.Return,)
    for node in ast.walk(function):
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            if called == "warn" or (called.endswith(".append") and NOTE.search(called)):
                yield from node.args
            yield from (arg for arg in node.args if ast.unparse(arg).startswith("f'note: "))
        elif isinstance(node, kinds):
            yield node
    yield from (value for name, value in assigned(function) if NOTE.search(name))


def notes_in(source, constants=()):
    """The words of each, with those of the names that it uses."""
    tree = ast.parse(source)
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        known = [*assigned(function), *constants]
        for node in note_expressions(function):
            call = getattr(node, "value", node)
            if isinstance(call, ast.Call) and ast.unparse(call.func) != "str":
                continue  # the words are in the function that it calls
            names = {one.id for one in ast.walk(node) if isinstance(one, ast.Name)}
            parts = [node, *(value for name, value in known if name in names)]
            words = "…".join(text for part in parts for text in literals(part))
            if re.search(r"[a-z]+ [a-z]+ [a-z]+", words):
                yield words


@pytest.fixture(scope="module")
def notes():
    paths = [path for path in ROOT.glob("scdmk/**/*.py") if path.parent.name != "reference"]
    sources = [path.read_text() for path in paths]
    constants = [one for text in sources for one in assigned(ast.parse(text)) if one[0].isupper()]
    return [words for text in sources for words in notes_in(text, constants)]


@pytest.fixture(scope="module")
def entries():
    cells = re.findall(r"(?m)^\| (`.*?`) \|", (ROOT / "docs/troubleshooting.md").read_text())
    return [entry for cell in cells for entry in re.findall("`(.*?)`", cell)]


def is_of(entry, words):
    return all(part.strip() in words for part in entry.split("…"))


def test_every_warning_is_listed(notes, entries):
    assert [words for words in notes if not any(is_of(one, words) for one in entries)] == []


def test_every_listed_warning_exists(notes, entries):
    assert [one for one in entries if not any(is_of(one, words) for words in notes)] == []


@pytest.mark.parametrize(
    "statement", ["warn(f'{n} new ill is here')", "notes.append(text)", "yield text", "note = text"]
)
def test_a_new_warning_is_seen(statement):
    (words,) = notes_in(f"def f():\n    text = 'a new ill is here'\n    {statement}")
    assert "new ill is here" in words
