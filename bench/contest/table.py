"""The contest's figures as Markdown, and their place in the docs."""
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .runs import Match


def markdown(groups: Mapping[str, Sequence[Match]]) -> str:
    """Return a row for each problem, and after each group its totals. Where auto is behind, its figure is bold."""
    budgets = list(dict.fromkeys(match.budget for matches in groups.values() for match in matches))
    heads = [f"{budgets[0]:,} solves: floor, `auto`", *(f"{budget:,}" for budget in budgets[1:])]
    lines = [_row(["Problem", "Start", *heads, "Behind", "Worse than the start"]), "|---|" + "---:|" * (len(heads) + 3)]
    for title, matches in groups.items():
        for name, group in itertools.groupby(matches, lambda match: match.problem):
            row = list(group)
            lines.append(_row([name, _percent(row[0].start), *map(_cell, row), *_totals(row)]))
        if matches:
            lines.append(_row([f"**{title}**", *[""] * (len(heads) + 1), *_totals(matches)]))
    return "\n".join(lines)


def publish(page: Path, name: str, table: str) -> None:
    """Put the table between its marks, as bench/internal/doctable does."""
    text, begin, end = page.read_text(encoding="utf-8"), f"<!-- table: {name} -->", f"<!-- end table: {name} -->"
    before, _, rest = text.partition(begin)
    _, found, after = rest.partition(end)
    if not found or text.count(begin) != 1 or text.count(end) != 1:
        raise ValueError(f"{page} must have the line {begin} once, and after it the line {end}")
    page.write_text(f"{before}{begin}\n\n{table}\n\n{end}{after}", encoding="utf-8")


def _row(cells: Iterable[str]) -> str:
    return "".join(f"| {cell} " if cell else "| " for cell in cells) + "|"


def _percent(excess: float) -> str:
    if math.isinf(excess):
        return "failed"
    percent = round(100 * excess, 2)
    if percent == 0:
        return "0"
    return f"{percent:,.0f}%" if percent >= 10 else f"{percent:.2g}%"


def _cell(match: Match) -> str:
    floor, auto = ("start" if math.isclose(excess, match.start) else _percent(excess)
                   for excess in (match.floor, match.auto))
    return f"{floor}, **{auto}**" if match.behind else f"{floor}, {auto}"


def _totals(matches: Sequence[Match]) -> list[str]:
    return [f"{sum(match.behind for match in matches)} of {len(matches)}",
            f"{sum(match.worse for match in matches)} of {sum(len(match.autos) for match in matches)}"]
