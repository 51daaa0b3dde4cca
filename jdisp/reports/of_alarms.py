"""What the outputs show of a `Monitoring`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jdisp.base.grid import Grid
from jdisp.base.text import confidence
from jdisp.base.wording import count
from jdisp.certify import Monitoring
from jdisp.certify.alarms import PeriodRecord, Series, span_of
from jdisp.reports import markup
from jdisp.reports.content import Content, Opening, Source

_MOST_DRAWN, _MOST_LISTED, _MOST_ROWS = 12, 10, 400


@dataclass(frozen=True)
class MonitoringContent(Content):
    monitoring: Monitoring
    source: Source

    heading = "Monitoring"

    @property
    def call(self) -> Monitoring:
        return self.monitoring

    def records(self) -> list[PeriodRecord]:
        return self.call.records()

    def table(self) -> Grid:
        return self.call.table()

    def conclusions(self) -> list[str]:
        return [*self.call.legend(), *self.call.conclusions()]

    def expressions(self) -> Mapping[str, str]:
        return {str(limit.measure): str(limit.measure) for limit in self.call.limits}

    def json_fields(self) -> Mapping[str, object]:
        call, keys = self.call, ("constraint", "attribute", "group", "candidate", "alarm", "began")
        return {
            "alarm": call.alarm,
            "alarms": [{key: getattr(one, key) for key in keys} for one in call.alarms],
            "periods": call.periods,
            "reference_periods": call.reference_periods,
        }

    def opening(self) -> Opening:
        call, alarms = self.call, self.call.alarms
        span = span_of(call.periods)
        if not alarms:
            calm = "That does not prove that the limits hold: a small or recent change takes time to show."
            if not call.series:
                return Opening("undecided", "Nothing has been watched yet.", [], {})
            return Opening("plain", f"No alarm in {count(len(call.periods), 'period')}, {span}.", [calm], {})
        broken = [
            f"{self._subject(one)} should be {self._demand(one)}. That was proved broken in {one.alarm}, and the "
            f"change began in about {one.began}."
            for one in alarms
        ]
        broken[_MOST_LISTED:] = [f"And {len(broken) - _MOST_LISTED:,} more."] * bool(broken[_MOST_LISTED:])
        lines = [broken[0], f"{count(len(call.periods), 'period')} watched: {span}."]
        return Opening("fail", f"Alarm in {call.alarm}.", lines, {"Further alarms": broken[1:]})

    def key(self) -> Mapping[str, str]:
        call = self.call
        entries = {words.title: words.meaning for words in map(call.words, call.series) if words.meaning}
        entries["Evidence"] = (
            "It grows in periods that look worse than the limit, and fades in others. "
            f"An alarm is raised when it reaches {1 / call.delta:.6g}, and stays raised."
        )
        if call.reference_periods:
            entries["Reference"] = (
                f"{span_of(call.reference_periods)}. A limit from it is the worst value that its "
                f"{self.basis.unit}s allow, and then any tolerance."
            )
        entries["How sure"] = (
            f"If the limits hold in every period, then with {confidence(call.delta)} confidence no alarm is ever "
            "raised, however long they are watched. Each period's value, and when a change began, are estimates."
        )
        return entries

    def sections(self) -> Iterator[str]:
        from jdisp.reports import timelines

        call = self.call
        calm = sorted((one for one in call.series if one.alarm is None), key=lambda one: -one.evidence[-1])
        series = [*call.alarms, *calm]
        text = "A dashed line is the limit, or the evidence that raises an alarm."
        text += " Red runs from the likely start of a change to its alarm."
        if series[_MOST_DRAWN:]:
            text += f" The {_MOST_DRAWN} most pressing of {len(series):,} are drawn."
        drawn = (
            picture
            for one in series[:_MOST_DRAWN]
            for picture in timelines.of_series(one, self._subject(one), call.words(one), 1 / call.delta)
        )
        yield markup.section("The pictures", text, markup.figures(drawn))
        table, titles = call.table(_MOST_ROWS), {one.constraint: call.words(one).title for one in series}
        text = "Shares are decimals here: 0.25 is 25%."
        text += " Only the latest periods are listed." * (len(table.rows) < len(self.records()))
        yield markup.section("The numbers", text, markup.table(table, titles))

    def _subject(self, series: Series) -> str:
        return self.call.words(series).title.rstrip(",") + self.call.whose(series)

    def _demand(self, series: Series) -> str:
        words, side = self.call.words(series), "most" if series.end == "upper" else "least"
        is_given = any(
            str(one) == series.constraint and not one.is_from_reference for one in self.call.limits
        )
        if is_given or not math.isfinite(series.limit):
            return f"at {side} {words.exactly(series.limit)}"
        return f"at {side} about {words.exactly(float(f'{series.limit:.3g}'))}, by the reference"
