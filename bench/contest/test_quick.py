"""A part of the contest that is quick enough for every change."""
from .runs import play
from .table import markdown


def test_auto_is_never_behind_the_floor_or_worse_than_its_start() -> None:
    matches = play(["cooler", "beam", "overheat", "jib"], [100, 1000], seeds=3)
    assert not any(match.behind or match.worse for match in matches), "\n" + markdown({"All": matches})
