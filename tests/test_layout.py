import ast

from helpers import ROOT

# A module imports only from its own row and the rows below.
ORDER = [
    {"__init__", "__main__", "cli"},
    {"evaluation"},
    {"api"},
    {"training", "fitting", "iterative", "recipe", "runs"},
    {"sampling"},
    {"losses"},
    {"mosaic"},
    {"generators"},
    {"features"},
    {"images"},
    {"allocator", "devices", "files", "interrupts", "onednn", "progress", "run_folder", "settings"},
    {"errors"},
]
ROW = {name: row for row, names in enumerate(ORDER) for name in names}


def test_imports_point_down():
    for path in (ROOT / "fastgen").rglob("*.py"):
        own = path.relative_to(ROOT / "fastgen").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fastgen."):
                assert ROW[node.module.split(".")[1]] >= ROW[own], f"{path} imports {node.module}"
