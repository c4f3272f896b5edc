"""`python -m benchmarks.germany case|errors MARKETS DIR`."""

import argparse
from pathlib import Path

from benchmarks.germany.case import AMIRIS, write_case


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.germany", description=__doc__)
    parser.add_argument("what", choices=("case", "errors"))
    parser.add_argument("markets", type=Path, help="the folder of public data")
    parser.add_argument("folder", type=Path, help="where the cases are written")
    parts = ("splits", "2018", "exchanges", "ingredients")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="2018 needs splits")
    parser.add_argument("--rounds", type=int, default=2, help="as for calibrate")
    asked = parser.parse_args()
    for needed in ("flexable-germany-2019", AMIRIS):
        if not (asked.markets / needed).is_dir():
            parser.error(f"{asked.markets} has no folder {needed}; see docs/national-markets.md")
    if asked.what == "case":
        print(f"Wrote {write_case(asked.markets, asked.folder)}")
        return
    from benchmarks.germany.accuracy import PARTS, Germany

    germany = Germany(asked.markets, asked.folder, asked.rounds)
    for part in asked.only:
        print(PARTS[part](germany).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
