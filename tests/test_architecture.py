"""The table in docs/architecture.md is the tree, and imports point only down it."""

import ast
import re

from tests.support import ROOT

PACKAGE = ROOT / "inpaint_cli"
LAYERS = re.findall(r"(?m)^\| `([\w/]+(?:/|\.py))` \|", (ROOT / "docs/architecture.md").read_text())
MODULES = sorted(PACKAGE.rglob("*.py"))
#: These stand above the table.
ENTRY_POINTS = ("__init__.py", "__main__.py")


def layer_of(path):
    """The row that names the path, or the innermost folder around it."""
    name = path.relative_to(PACKAGE).as_posix()
    return max((row for row in LAYERS if name.startswith(row)), key=len, default=None)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def file_of(name):
    parts = name.split(".")
    for end in range(len(parts), 0, -1):
        stem = ROOT.joinpath(*parts[:end])
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if path.is_file():
                return path
    return None


def test_the_table_matches_the_tree():
    assert [row for row in LAYERS if not (PACKAGE / row).exists()] == []
    assert [p for p in MODULES if not layer_of(p) and p.name not in ENTRY_POINTS] == []


def test_imports_point_only_down():
    upward = []
    for path in filter(layer_of, MODULES):
        for name in imported_by(path):
            if not name.startswith("inpaint_cli.") or not (other := layer_of(file_of(name))):
                continue
            own = layer_of(path)
            is_inside = own.startswith(other) or other.startswith(own)
            if LAYERS.index(other) < LAYERS.index(own) and not is_inside:
                upward.append(f"{path.relative_to(ROOT)} imports {name}")
    assert upward == []


def test_the_product_imports_no_peer_and_no_training_code():
    barred = {"torch", "cv2", "skimage", "rasterio", "numba", "training", "benchmarks", "tests"}
    assert {name.split(".")[0] for path in MODULES for name in imported_by(path)} & barred == set()
