"""Arms that are written as formulas: python -m benchmarks.mechanisms. Each has a fresh process."""

from benchmarks.accuracy import isolated
from benchmarks.arms import WRITTEN, random_arm
from benchmarks.robots import HEADER, range_row
from benchmarks.tables import table

ASKED = {2: (0.01, 20), 3: (0.1, 30)}  # by outputs: the gap and the seconds
JOINTS, SEEDS, RANDOM = (10, 20), (0, 1), (0.1, 60)


def written_row(way: str) -> list[str]:
    problem = WRITTEN[way]()
    return range_row(way, problem, *ASKED[len(problem.outputs)])


def random_row(count: int, seed: int) -> list[str]:
    return range_row(f"random, seed {seed}", random_arm(count, seed), *RANDOM)


def main() -> None:
    rows = [isolated(written_row, way) for way in WRITTEN]
    rows += [isolated(random_row, count, seed) for count in JOINTS for seed in SEEDS]
    print(table("Arms as formulas", HEADER, rows))


if __name__ == "__main__":
    main()
