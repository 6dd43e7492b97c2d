"""Set auto beside the floor, and write the table into docs/auto.md. Run it from the root of the repository.

A figure is the true mean cost over the best one, less 1, as the median over the seeds. Auto is behind, and its
figure bold, where it has over 1.5 times the floor's plus 0.1%. With any argument but --jobs it only prints.
"""
import argparse
import sys
from pathlib import Path

from . import ROOT
from .held_out import HELD_OUT
from .runs import PROBLEMS, play
from .table import markdown, publish
from .tuned import TUNED

GROUPS = {"tuned": TUNED, "held-out": HELD_OUT}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bench.contest", description=__doc__)
    known = ", ".join([*GROUPS, *PROBLEMS])
    parser.add_argument("problems", nargs="*", default=list(GROUPS), help=f"run only these: {known}")
    parser.add_argument("--budgets", type=positive, nargs="+", default=[30, 100, 300, 1000, 3000], metavar="SOLVES")
    parser.add_argument("--seeds", type=positive, default=5, help="runs of each problem with each budget")
    parser.add_argument("--optimizer", type=Path, help="the program to run; by default the checkout's is built")
    parser.add_argument("--jobs", type=positive, help="runs at once; by default one for each core")
    asked = parser.parse_args()
    names = list(dict.fromkeys(name for word in asked.problems for name in GROUPS.get(word, [word])))
    if unknown := [name for name in names if name not in PROBLEMS]:
        parser.error(f"there is no problem {unknown[0]}; choose from {known}")
    if asked.optimizer and not asked.optimizer.is_file():
        parser.error(f"there is no program {asked.optimizer}")

    matches = play(names, sorted(set(asked.budgets)), asked.seeds, asked.optimizer, asked.jobs)
    table = markdown({f"All {title}": [match for match in matches if match.problem in group]
                      for title, group in GROUPS.items()})
    print(table)
    if all(value == parser.get_default(key) for key, value in vars(asked).items() if key != "jobs"):
        try:
            publish(ROOT / "docs" / "auto.md", "contest", table)
        except ValueError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
