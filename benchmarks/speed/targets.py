"""What the product aims at on 2 cores. Each time is held against another that is measured on the same machine."""

from dataclasses import dataclass

from benchmarks.speed.cases import SEEDS

REFERENCE, PEER_CASE = "national", "s100"
BEST_PEER = f"the best peer on {PEER_CASE}"
_RULES_BEFORE, _NUMBERED = "national-rules:release=earlier", "national-numbered"
_SEARCH = "solve", "round"


@dataclass(frozen=True)
class Target:
    """`row` takes at `most` so many times as long as `base`, or so many seconds if there is none."""

    row: str
    base: str | None
    most: float
    megabytes: float | None = None
    stages: tuple[str, ...] = ()  # that count on both sides, if not the whole command
    same_plan: bool = False
    proves_gap: bool = True  # orders that are kept, pinned or chosen for delays widen the gap by design


TARGETS = [
    Target("paper", None, 1.5),
    Target(REFERENCE, BEST_PEER, 0.1, megabytes=500),
    Target(REFERENCE, "national:threads=1", 0.65, stages=_SEARCH, same_plan=True),
    Target("national-rules", REFERENCE, 2.5),
    Target("national-plentiful", REFERENCE, 1.5),
    Target("small-requests", REFERENCE, 1.5),
    Target("large:gap=0.0005", REFERENCE, 8),
    *(
        Target(f"{_NUMBERED}:replan={news}", _NUMBERED, 0.35, stages=stages, proves_gap=False)
        for news in ("morning", "pin")
        for stages in ((), _SEARCH)
    ),
    Target("national-delays", REFERENCE, 3, megabytes=2000, proves_gap=False),
    *(Target(f"national-field{seed}:gap=0.0005", _RULES_BEFORE, 4, megabytes=3000) for seed in SEEDS.values()),
    *(Target(f"national-groups{seed}:gap=0.005", _RULES_BEFORE, 2, megabytes=2000) for seed in SEEDS.values()),
    *(Target(f"national-all{seed}:gap=0.02", _RULES_BEFORE, 6, megabytes=3000) for seed in SEEDS.values()),
]


def rows_for_targets() -> list[str]:
    """Each once, with a base just before its first use."""
    names = (PEER_CASE if name == BEST_PEER else name for target in TARGETS for name in (target.base, target.row))
    return [name for name in dict.fromkeys(names) if name]
