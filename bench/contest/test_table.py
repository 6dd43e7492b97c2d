from pathlib import Path

import pytest

from .runs import Match
from .table import markdown, publish


def test_the_table_marks_and_counts_what_falls_short() -> None:
    matches = [Match("a", 30, 0.5, [0.7], [0.6]), Match("a", 1000, 0.5, [1e-6], [0.0123])]
    assert markdown({"All": matches, "None": []}).splitlines()[2:] == [
        "| a | 50% | start, 60% | 0, **1.2%** | 1 of 2 | 1 of 2 |", "| **All** | | | | 1 of 2 | 1 of 2 |"]


def test_only_what_stands_between_the_marks_is_replaced(tmp_path: Path) -> None:
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- table: t -->\nold\n<!-- end table: t -->\nb\n")
    publish(page, "t", "new")
    assert page.read_text() == "a\n<!-- table: t -->\n\nnew\n\n<!-- end table: t -->\nb\n"
    with pytest.raises(ValueError, match="must have the line"):
        publish(page, "other", "new")
