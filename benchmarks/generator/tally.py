"""How often each kind of statement was made over many games, and how often it held."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from scipy.stats import binom

from benchmarks.generator.findings import Finding

_STATED = 0.05  # the share of misses that the manual allows
_LEVEL = 0.01  # of the test that there are no more


class Count(NamedTuple):
    """`games` made such a statement, and `judged` of those had one that the oracle could judge.

    A game's statements err together, so `misses` adds up the share that was false in each game.
    """

    games: int
    judged: int
    statements: int
    false: int
    misses: float
    is_certain: bool

    @property
    def passes(self) -> bool:
        if self.is_certain:
            return not self.false
        return bool(binom.sf(round(self.misses) - 1, self.judged, _STATED) >= _LEVEL)


def counts(games: Iterable[list[Finding]]) -> dict[str, Count]:
    by_field = defaultdict[str, defaultdict[int, list[Finding]]](lambda: defaultdict(list))
    for number, findings in enumerate(games):
        for finding in findings:
            by_field[finding.field][number].append(finding)
    table = {}
    for field, by_game in sorted(by_field.items()):
        judged = [[f.holds for f in own if f.holds is not None] for own in by_game.values()]
        judged = [own for own in judged if own]
        table[field] = Count(
            len(by_game),
            len(judged),
            sum(map(len, judged)),
            sum(own.count(False) for own in judged),
            sum(own.count(False) / len(own) for own in judged),
            any(finding.is_certain for own in by_game.values() for finding in own),
        )
    return table


def failing(table: dict[str, Count]) -> list[str]:
    return [field for field, count in table.items() if not count.passes]


def lines(table: dict[str, Count]) -> list[str]:
    rows = [f"{'statement':40} games judged  made false  holds"]
    for field, count in table.items():
        share = f"{1 - count.misses / count.judged:.0%}" if count.judged else ""
        mark = "" if count.passes else "  FAILS"
        numbers = f"{count.games:5} {count.judged:6} {count.statements:5} {count.false:5}"
        rows.append(f"{field:40} {numbers} {share:>6}{mark}")
    return rows
