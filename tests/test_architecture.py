"""Imports point one way, and derived files match their sources."""

import ast
import re
from collections import Counter

import pytest

from tests.support import ROOT
from tools import generate

SOURCE = ROOT / "src" / "mbsa"
LAYERS = re.findall(
    r"^\| `([\w.]+)` \|", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), re.M
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def layer_of(module):
    """The row of the table that names the module most closely."""
    return max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len, default=None)


def test_every_package_has_its_layer():
    packages = {path.parent.name for path in SOURCE.glob("*/__init__.py")}
    assert {layer.split(".")[0] for layer in LAYERS} == packages


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_from_earlier_ones(package):
    allowed = LAYERS[: LAYERS.index(package) + 1]
    wrong = [
        f"{path.relative_to(SOURCE)} imports {name}"
        for path in SOURCE.rglob("*.py")
        if layer_of(".".join(path.relative_to(SOURCE).with_suffix("").parts)) == package
        for name in imports(path)
        if name.startswith("mbsa.") and layer_of(name.removeprefix("mbsa.")) not in allowed
    ]
    assert wrong == []


def test_no_two_classes_share_a_name():
    modules = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py"))
    names = Counter(node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_rule_codes_are_unique():
    codes = Counter(rule.code for rules in generate.all_rules().values() for rule in dict.fromkeys(rules))
    assert [code for code, count in codes.items() if count > 1] == []


@pytest.mark.parametrize("step", generate.STEPS)
def test_derived_files_are_up_to_date(step, tmp_path):
    for folder in ("transforms", "profiles", "docs"):
        (tmp_path / folder).mkdir()
    generate.STEPS[step](tmp_path)
    made = [path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file()]
    stale = [str(path) for path in made if (ROOT / path).read_bytes() != (tmp_path / path).read_bytes()]
    assert made and stale == [], "run `make generate`"
