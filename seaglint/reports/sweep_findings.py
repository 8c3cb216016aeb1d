"""What a sweep shows, and what a target costs, in sentences that claim no more than the intervals support."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from seaglint.reports.findings import leaders_text, source_name, with_margin
from seaglint.reports.result import listed, metres, percent, rounded_count
from seaglint.reports.sweep import FIGURES
from seaglint.validation.trade.budget import error_budget
from seaglint.validation.trade.ranking import SAME_COVERAGE, highest, interval_m, is_clearly_below, lowest, margin_m
from seaglint.validation.trade.sweep import Axis, Sweeper, point_text

Row = dict[str, Any]

_NOTABLE_SHARE = 0.01
_MOST_NAMED = 4


@dataclass(frozen=True)
class Findings:
    sweeper: Sweeper
    axes: Sequence[Axis]
    rows: list[Row]
    """Those that have the figure."""
    figure: str

    def point(self, row: Row) -> dict[str, Any]:
        return {axis.key: row[axis.key] for axis in self.axes}

    def place(self, row: Row) -> str:
        return point_text(self.point(row))

    def range_sentence(self) -> str:
        label = FIGURES[self.figure].lower()
        low, *like_low = lowest(self.rows, self.figure)
        high, *_ = highest(self.rows, self.figure)
        ends = [f"{with_margin(row, self.figure)} at {self.place(row)}" for row in (low, high)]
        if len(self.rows) == 1:
            return f"The {label} is {ends[0]}."
        if not is_clearly_below(low, high, self.figure):
            return (
                f"The intervals separate no two points: the {label} lies between {metres(low[self.figure])} and "
                f"{metres(high[self.figure])} at all {len(self.rows)}."
            )
        text = f"The {label} runs from {ends[0]} to {ends[1]}."
        if like_low:
            others = f"{len(like_low)} other points" if len(like_low) > 1 else self.place(like_low[0])
            text += f" The intervals do not separate the lowest from {others}."
        return text

    def coverage_sentence(self) -> str:
        fewest = min(self.rows, key=lambda row: row["samples_per_day"])
        most = max(self.rows, key=lambda row: row["samples_per_day"])
        if most["samples_per_day"] <= SAME_COVERAGE * fewest["samples_per_day"]:
            return f"Every point gives about {rounded_count(most['samples_per_day'])} samples a day."
        text = (
            f"Samples a day run from {rounded_count(fewest['samples_per_day'])} at {self.place(fewest)} to "
            f"{rounded_count(most['samples_per_day'])} at {self.place(most)}."
        )
        unbeaten = [row for row in self.rows if row["is_unbeaten"]]
        if len(unbeaten) == len(self.rows):
            return f"{text} No design beats another on both error and coverage."
        if len(unbeaten) > _MOST_NAMED:
            return f"{text} The table marks the {len(unbeaten)} designs that no other beats on both error and coverage."
        return f"{text} Beaten by no other design on both error and coverage: {'; '.join(map(self.place, unbeaten))}."

    def share_sentences(self) -> list[str]:
        sentences = []
        worst = max(self.rows, key=lambda row: row["rejected_share"])
        if worst["rejected_share"] > _NOTABLE_SHARE:
            sentences.append(
                "Failures, poor fits and outliers are left out of the error and of the samples a day: up to "
                f"{percent(worst['rejected_share'])} of the samples, at {self.place(worst)}."
            )
        weakest = max(self.rows, key=lambda row: row["weak_share"])
        if weakest["weak_share"] > 5 * _NOTABLE_SHARE:
            sentences.append(
                f"Samples that a run would flag as weak are counted: up to {percent(weakest['weak_share'])}, at "
                f"{self.place(weakest)}."
            )
        return sentences

    def against_target(self, target_m: float) -> tuple[str, dict[str, Any]]:
        """A sentence, and the same for the summary."""
        goal = f"{metres(target_m)} ({FIGURES[self.figure].lower()})"
        meeting = [row for row in self.rows if row[self.figure] <= target_m]
        found: dict[str, Any] = {"target_m": target_m, "met": bool(meeting)}
        if not meeting:
            sentence, found["limited_by"] = self._obstacle(goal, target_m)
            return sentence, found

        found["points"] = [self.point(row) for row in meeting]
        if len(meeting) < len(self.rows) and len(self.axes) == 1 and self.axes[0].numbers:
            sentence, chosen = self._crossing(goal, target_m)
            found["value"] = chosen[self.axes[0].key]
        else:
            sentence, chosen = self._widest(goal, target_m, meeting)
        (base,) = self.sweeper.rows([{}])
        found["samples_per_day"] = chosen["samples_per_day"]
        found["base_samples_per_day"] = base["samples_per_day"]
        return f"{sentence} {self._cost(chosen['samples_per_day'], base['samples_per_day'])}", found

    def _obstacle(self, goal: str, target_m: float) -> tuple[str, str]:
        low = lowest(self.rows, self.figure)[0]
        point = self.point(low)
        budget = error_budget(self.sweeper.design(point), self.sweeper.segments(point), self.sweeper.retracker)
        leaders = budget.leaders(self.figure)
        text = f"No value meets {goal}"
        if interval_m(low, self.figure)[0] <= target_m:
            text += ", though the nearest is within its interval of it"
        text += f". At {self.place(low)} it is {with_margin(low, self.figure)}, and "
        if len(leaders) == 1 and leaders[0][self.figure] <= low[self.figure]:
            text += f"{source_name(leaders[0]['source'])} prevents it most, with {metres(leaders[0][self.figure])}."
        else:
            text += f"what prevents it most is {leaders_text(budget, self.figure)}"
        return text, leaders[0]["source"]

    def _crossing(self, goal: str, target_m: float) -> tuple[str, Row]:
        (axis,) = self.axes
        met = [row[self.figure] <= target_m for row in self.rows]
        flip = next(index for index in range(len(met) - 1) if met[index] != met[index + 1])
        lower, upper = self.rows[flip : flip + 2]
        meets, misses = (lower, upper) if met[flip] else (upper, lower)
        chosen = self.sweeper.crossing(axis, meets, misses, self.figure, target_m)
        text = f"{axis.key} meets {goal} at {chosen[axis.key]} or {'less' if met[flip] else 'more'}"
        if is_clearly_below(meets, misses, self.figure):
            step = axis.number_of(upper[axis.key]) - axis.number_of(lower[axis.key])
            slope = (misses[self.figure] - meets[self.figure]) / step
            unit = "dB" if axis.unit.startswith("dB") else axis.unit
            text += f", give or take {f'{margin_m(chosen, self.figure) / slope:.2g} {unit}'.strip()} from sampling."
        else:
            text += ", but the intervals do not separate the points on either side, so that value is uncertain."
        if len(set(met[flip + 1 :])) > 1:
            text += " The curve crosses the target again further up."
        return text, chosen

    def _widest(self, goal: str, target_m: float, meeting: list[Row]) -> tuple[str, Row]:
        """Of the points that meet the target, one with the most samples. Of those, the one that only just meets it."""
        clearly = [row for row in meeting if interval_m(row, self.figure)[1] <= target_m]
        candidates = clearly or meeting
        most = max(row["samples_per_day"] for row in candidates)
        widest = [row for row in candidates if SAME_COVERAGE * row["samples_per_day"] >= most]
        chosen = max(widest, key=lambda row: row[self.figure])
        count = len(self.rows)
        text = "Every value meets" if len(meeting) == count else f"{len(meeting)} of {count} points meet"
        text += f" {goal}"
        if len(clearly) < len(meeting):
            text += f", {len(meeting) - len(clearly)} of them only within the interval"
        which = "that clearly do" if clearly and len(clearly) < len(meeting) else "that do"
        return f"{text}. Of those {which}, none has more coverage than {self.place(chosen)}.", chosen

    def _cost(self, samples: int, base_samples: int) -> str:
        name = self.sweeper.scenario.name
        text = f"That design gives {rounded_count(samples)} samples a day"
        if not base_samples:
            return f"{text}."
        if abs(math.log(max(samples, 1) / base_samples)) <= math.log(SAME_COVERAGE):
            return f"{text}, as {name} does now, so the target costs no coverage."
        change = f"{percent(abs(samples / base_samples - 1))} {'fewer' if samples < base_samples else 'more'}"
        return f"{text}: {change} than the {rounded_count(base_samples)} of {name} as it stands."


def missing_sentence(axes: Sequence[Axis], rows: list[Row], figure: str) -> str:
    missing = [point_text({axis.key: row[axis.key] for axis in axes}) for row in rows if math.isnan(row[figure])]
    if not missing:
        return ""
    places = listed(missing) if len(missing) <= _MOST_NAMED else f"{len(missing)} points"
    return f"There is no {FIGURES[figure].lower()} at {places}: no sample is usable, or the tracks are too short."
