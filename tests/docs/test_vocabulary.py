"""The report and the manual explain every status and flag that the code names."""

import ast
import re

import pytest

from spikeboot.analyses.registry import METHODS, method_module
from spikeboot.locations import BUNDLE, PACKAGE

# The code that a method shares, and the pages that it refers to, beside its own.
CODE = {
    "bootstrap": ["analyses/shared/general"],
    "permutation": ["analyses/shared/general"],
    "glm": ["methods/point_process/bootstrap", "methods/point_process/checks"],
    "tuning_comparison": ["methods/tuning/comparison", "methods/tuning/equality"],
    "postspike_power": ["methods/postspike/power"],
}
PAGES = {
    "permutation": ["permutation", "bootstrap"],
    "tuning_comparison": ["tuning_comparison", "tuning"],
    "postspike_power": ["postspike"],
}
# The pages give these as a rule, not one by one.
FORMS = ("_adjusted", "_difference", "_fisher")


def literals(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.IfExp):
        yield from (*literals(node.body), *literals(node.orelse))
    elif isinstance(node, ast.Tuple | ast.List):
        yield from (word for item in node.elts for word in literals(item))


def named_in(*places):
    """The keywords of `raised` and `flagged`, and the text given to a `status` or `flags`."""
    files = [f for p in places for f in (*PACKAGE.glob(f"{p}.py"), *PACKAGE.glob(f"{p}/**/*.py"))]
    words = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_bytes()))):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("raised", "flagged")):
            words |= {keyword.arg for keyword in node.keywords}
        elif isinstance(node, ast.keyword | ast.Assign):
            name = node.arg if isinstance(node, ast.keyword) else ast.unparse(node.targets[0])
            if name and name.endswith(("status", "flags")):
                words |= set(literals(node.value))
    return words - {"ok", None}


def glossary(method):
    return set(method_module(method, "text").GLOSSARY)


def test_every_status_and_flag_is_in_a_glossary():
    words = named_in("methods", "analyses")
    assert {"untuned", "too_few_spikes", "blocked_conditions"} <= words
    assert words - set().union(*map(glossary, METHODS)) == set()


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_own_statuses_and_flags_are_in_its_glossary(method):
    words = named_in(f"analyses/{method}", f"methods/{method}", *CODE.get(method, ()))
    if method in ("tuning", "postspike"):  # their packages hold a second method's code too
        words -= named_in(*CODE["tuning_comparison"], *CODE["postspike_power"])
    assert words - glossary(method) == set()


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_glossary_is_in_its_page(method):
    pages = ["results", *(f"methods/{page}" for page in PAGES.get(method, [method]))]
    text = "".join((BUNDLE / f"docs/{page}.md").read_text(encoding="utf-8") for page in pages)
    quoted = set(re.findall(r"`(?:\w+: )?(\w+)`", text))
    assert [term for term in glossary(method) - quoted if not term.endswith(FORMS)] == []
