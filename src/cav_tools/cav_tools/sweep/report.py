"""A sweep's report.html."""

from __future__ import annotations

import base64
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_tools.extras import require
from cav_tools.page import Link, Strong, page, table
from cav_tools.sweep.grid import Design
from cav_tools.sweep.paired import Comparison
from cav_tools.sweep.records import ERROR, RUNS, Record, seeds_in
from cav_tools.sweep.statistics import SAFE, SPLITS, Estimate, Measure, groups, measures_of, of_a_group, worst
from cav_tools.sweep.tables import PAIRED, TABLE
from merge_world.output.run_files import REPORT, write_whole

NOTE = (
    "Means over the seeds, with 95 % confidence intervals: exact ones for shares of runs, and Student's for the rest, "
    "cut off at what a measure can be. Against a setting, small dots are single runs, and an interval is drawn from "
    "three runs on. The time lost counts everybody who was due. Throughput, delay and energy count only the vehicles "
    "that got through. A vehicle is in a jam below a third of the speed limit. A detector's flow is of all its lanes."
)
PAIRED_NOTE = (
    "Each case less the first one, on the same seeds, with the 95 % confidence interval and the p of a paired t-test. "
    "Where all pairs that differ do so by one amount, as with a yes or a no, p is that of the exact sign test. "
    "Bold marks p < 0.05, which one comparison in twenty reaches by chance. The intervals of the means may overlap "
    f"even so. {PAIRED} has every measure."
)
FIGURES = "figures"  # the folder of the plots for a paper
MOST_DECIMALS = 6
MOST_LISTED = 2_000  # runs

Cases = dict[tuple[str, ...], list[Record]]


def headline(records: Sequence[Record]) -> str:
    """How many runs say what a single good run says, and how many have each other verdict."""
    claims = Counter(record.claim.lower() for record in records if record.claim)
    (claim, count), *others = claims.most_common() or [("ok", 0)]
    others += Counter(record.summary["verdict"] for record in records if not record.claim).items()
    return f"{count} of {len(records)} runs {claim}" + "".join(f"; {name}: {n}" for name, n in others)


def paired_measures(records: Sequence[Record]) -> list[Measure]:
    """Those of the measures to show that are columns of runs.csv."""
    return [measure for measure in measures_of(records) if measure.key != SAFE]


def difference_in_words(measure: Measure, comparison: Comparison, seeds: int) -> str:
    """The difference, its interval and its p, each on a line, and the number of pairs if not all ``seeds`` gave one."""
    lines = [_shown(Estimate(comparison.difference, comparison.low, comparison.high).times(measure.scale), "+")]
    if not math.isnan(comparison.p):
        lines.append(f"p = {comparison.p:.2g}")
    if comparison.pairs < seeds:
        lines.append(f"on {comparison.pairs} of {seeds} seeds")
    return "\n".join(lines)


def write_report(folder: Path, design: Design, records: Sequence[Record], comparisons: Sequence[Comparison]) -> str:
    """Returns why the page has no plots, if so."""
    cases: Cases = defaultdict(list)
    for record in records:
        cases[record.case].append(record)
    measures = measures_of(records)
    try:
        require("plots", "matplotlib")
        pictures, lacking = _pictures(folder, design, cases, comparisons, measures), ""
    except InputError as error:
        pictures, lacking = {}, f"No plots: {error}"
    title, good = headline(records), all(record.is_good for record in records)
    plug_ins = sorted({text for record in records if (text := record.summary.get("plugins"))})
    means = _means(design, cases, measures) + _note(NOTE) + "".join(_note(f"Plug-ins: {text}") for text in plug_ins)
    sections = [(" ".join([design.source, *design.overrides]), means + _note(lacking))]
    paired, split = pictures.pop("paired", ""), pictures.pop("split", "")
    sections += pictures.items()
    if comparisons:
        content = _differences(design, comparisons, records) + _note(PAIRED_NOTE) + paired
        sections.append((f"Against the first case, {design.label(design.cases[0])}", content))
    split += "".join(_split(design, cases, name, of_a_group(measures)) for name in SPLITS)
    sections += [("By route and by driver", split)]
    sections += [("The worst runs", _worst(folder, design, records)), ("All runs", _runs(folder, design, records))]
    body = f'<h1 id="verdict" class="{"good" if good else "bad"}">{escape(title)}</h1>'
    body += "".join(
        f"<section class='sweep'><h2>{escape(heading)}</h2>{content}</section>" for heading, content in sections
    )
    write_whole(folder / REPORT, page(title, body))
    return lacking


def _pictures(
    folder: Path, design: Design, cases: Cases, comparisons: Sequence[Comparison], measures: Sequence[Measure]
) -> dict[str, str]:
    """Each sheet of plots as an element, by its heading or its short name. Each is also written as files."""
    from cav_tools.sweep import plots

    def sheet(name: str, rows: dict[str, list[plots.Panel]], shares_cases: bool = False) -> str:
        """A row's key ends the names of its files for a paper."""
        write_whole(folder / f"{name}.svg", svg := plots.sheet(*rows.values(), shares_cases=shares_cases))
        links = []
        for ending, panels in rows.items():
            # Embedding a font is slow, so the sheets that compare cases offer only their first measure.
            for panel in [panel for panel in panels if panel.measure.values(records)][: 1 if shares_cases else None]:
                plots.write_for_paper(panel, folder / (address := f"{FIGURES}/{panel.measure.name}-{ending}.pdf"))
                text = panel.measure.label + f" {ending.replace('-', ' ')}" * (len(rows) > 1)
                links.append(f'<a href="{escape(address)}">{escape(text)}</a>')
        image = f'<img alt="{name}" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
        return image + f'<p class="note">As PDF for one column of a paper: {", ".join(links)}.</p>' * bool(links)

    records = [record for runs in cases.values() for record in runs]
    splits = {f"by-{split}": plots.split_panels(design, split, cases, of_a_group(measures)) for split in SPLITS}
    found = {"split": sheet("split", splits, shares_cases=True)}
    for key in [*design.varied] or [""]:
        name, panels = ros_name(key or "all"), plots.setting_panels(design, key, cases, measures)
        found[f"By {key}" if key else "Over all runs"] = sheet(f"plot-{name}", {name: panels})
    if panels := plots.paired_panels(design, comparisons, _numbers_among(measures)):
        found["paired"] = sheet("paired", {"paired": panels}, shares_cases=True)
    return found


def _numbers_among(measures: Sequence[Measure]) -> list[Measure]:
    return [measure for measure in measures if not measure.counts_runs]


def _means(design: Design, cases: Cases, measures: Sequence[Measure]) -> str:
    return table(
        [*design.varied, "runs", *(measure.label for measure in measures)],
        ([*case, str(len(runs)), *(_shown(m.estimate(runs)) for m in measures)] for case, runs in cases.items()),
    )


def _differences(design: Design, comparisons: Sequence[Comparison], records: Sequence[Record]) -> str:
    found = {(each.case, each.measure): each for each in comparisons}
    measures, seeds = paired_measures(records), seeds_in(records)

    def cell(case: tuple[str, ...], measure: Measure) -> str:
        if (each := found.get((case, measure.key))) is None:
            return "–"
        text = difference_in_words(measure, each, seeds)
        return Strong(text) if each.is_significant else text

    return table(
        [*design.varied, *(measure.label for measure in measures)],
        ([*case, *(cell(case, measure) for measure in measures)] for case in design.cases[1:]),
    )


def _split(design: Design, cases: Cases, split: str, measures: Sequence[Measure]) -> str:
    def rows() -> Iterator[list[str]]:
        for case, runs in cases.items():
            for name, own in groups(split, runs, measures).items():
                yield [*case, name, *(_shown(measure.estimate(runs)) for measure in own)]

    listed = list(rows())
    return table([*design.varied, split, *(measure.label for measure in measures)], listed) if listed else ""


def _worst(folder: Path, design: Design, records: Sequence[Record]) -> str:
    rows = ([why, _link(folder, run), design.command(run.case, run.seed)] for why, run in worst(records))
    return table(["why", "run", "command"], rows)


def _runs(folder: Path, design: Design, records: Sequence[Record]) -> str:
    measures = _numbers_among(measures_of(records))

    def cells(run: Record) -> list[str | Link]:
        numbers = (measure.of(run) for measure in measures)
        return [_link(folder, run), *run.case, run.summary["verdict"], *map(_number, numbers)]

    header = ["run", *design.varied, "verdict", *(measure.label for measure in measures)]
    listed = records[:MOST_LISTED]
    rest = _note(f"{TABLE} has the other {len(records) - len(listed):,}.") if len(listed) < len(records) else ""
    return f"<details><summary>{len(listed):,} runs</summary>{table(header, map(cells, listed))}{rest}</details>"


def _link(folder: Path, run: Record) -> str | Link:
    addresses = (f"{RUNS}/{run.name}/{name}" for name in (REPORT, ERROR))
    return next((Link(run.name, address) for address in addresses if (folder / address).exists()), run.name)


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def _shown(estimate: Estimate | None, sign: str = "") -> str:
    """All three numbers have the decimals that give the largest of them three digits."""
    if estimate is None:
        return "–"
    decimals = _decimals(max(abs(value) for value in estimate if not math.isnan(value)))
    mean, low, high = (f"{value:{sign * bool(value)}.{decimals}f}" for value in estimate)
    return mean if math.isnan(estimate.low) else f"{mean}\n({low} to {high})"


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.{_decimals(abs(value))}f}"


def _decimals(size: float) -> int:
    return min(max(2 - math.floor(math.log10(size)), 0), MOST_DECIMALS) if size else 0
