import ast
from pathlib import Path

import coadjoint


def test_no_private_module_of_numerics_is_imported():
    imported = {
        (path.name, node.module)
        for path in Path(coadjoint.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module
    }
    assert ("member.py", "numerics.internal") in imported
    assert not [pair for pair in imported if pair[1].startswith("numerics._")]
