import ast

from tests.helpers import ROOT


def test_no_signal_takes_its_name_from_a_tuple_assignment():
    """Amaranth finds such a name under some Pythons only, and a bundle's bytes would differ."""
    last_values = [
        ast.unparse(node.value.elts[-1])
        for path in (ROOT / "polargen" / "gateware").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)
    ]
    assert [text for text in last_values if text.startswith("Signal") and "name=" not in text] == []
