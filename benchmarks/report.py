"""The results as Markdown tables, one for each section."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from benchmarks import cells, figures
from benchmarks.cells import Runs
from benchmarks.records import Record

Row = dict[str, str]

_KEY = (
    "Times are in seconds. Two figures are the median and the worst of the seeds; one means that they agree. "
    "Runs is the number of seeds and the time limit. MB is the highest peak memory of any seed."
)
_SEARCH = (
    "The clock starts when the input is read and Pyomo imported, and the stall rule is off. "
    "A known value is reached "
    "within a millionth, or half a unit of its last decimal. A run that is stopped at the known value has no "
    "later values, and its bound is the one it had by then."
)
_NOTES = {
    "samples": _SEARCH,
    "generated": "Measured like the samples. These cases have no known value.",
    "shops": "Makespans, measured like the samples, beside PyJobShop with the same time and cores.",
    "first": "A first solve on a computer: the searches are compiled while it runs.",
    "stall": "Default runs. Short by is against the same seed's value at 60 s, or else the known value.",
    "process": "`xlbatch solve` on a sample workbook, from starting Python to the saved file.",
    "steps": "The rounds of one worker of the plant search, after its first plan.",
    "baselines": (
        "One MILP in Pyomo, with HiGHS's default options on the same cores. The values are the model's own, "
        "whether or not its plan passes xlbatch's check, and solved means only that this model has nothing "
        "better. Ratio is the baseline's time to the known value over xlbatch's median."
    ),
    "folder": "`xlbatch batch` on small mixed workbooks.",
}


def render(records: Sequence[Record]) -> str:
    good = [run for run in records if "fault" not in run]
    parts = [*_machines(records), _KEY]
    for section, note in _NOTES.items():
        if rows := list(_rows(section, good)):
            parts += [f"## {section.capitalize()}", note, _table(rows)]
    if faults := [run for run in records if "fault" in run]:
        columns = ("section", "case", "seed", "fault")
        parts += [
            "## Failed runs",
            _table([{c.capitalize(): str(run[c]) for c in columns} for run in faults]),
        ]
    return "\n\n".join(parts) + "\n"


def _machines(records: Sequence[Record]) -> Iterator[str]:
    for machine, runs in _grouped(records, "machine").items():
        dates = ", ".join(sorted({run["date"] for run in runs}))
        commits = ", ".join(dict.fromkeys(run["commit"] for run in runs if run["commit"]))
        yield f"Measured on {dates}: {machine}." + (f" Commit {commits}." if commits else "")


def _rows(section: str, records: Sequence[Record]) -> Iterator[Row]:
    own = [run for run in records if run["section"] == section]
    if section == "folder":
        yield from ({"Figure": name, "Measured": v} for run in own for name, v in run["figures"].items())
        return
    for case, runs in _grouped(own, "case").items():
        if section == "baselines":
            rivals = [run for run in records if (run["section"], run["case"]) == ("samples", case)]
            named = [run | {"variant": (run["model"], run["shape"].get("tank_rule"))} for run in runs]
            yield from (_baseline(tried, rivals) for tried in _grouped(named, "variant").values())
        elif section == "shops":
            yield _shop(runs, [run for run in records if (run["section"], run["case"]) == ("peer", case)])
        elif section == "stall":
            yield _stall(runs, figures.full_time_values(records))
        else:
            yield {"process": _process, "steps": _steps}.get(section, _search)(runs)


def _search(runs: Runs) -> Row:
    return {
        **_head(runs),
        "First plan": cells.pair([figures.time_to_first(run) for run in runs], cells.seconds),
        **_progress(runs),
        "Bound (gap)": cells.bound(runs),
        "Status": cells.status(runs),
        "MB": cells.memory(runs),
    }


def _shop(runs: Runs, peers: Runs) -> Row:
    return _search(runs) | {
        "PyJobShop": f"{cells.final(peers)} ({cells.used(peers)})" if peers else "",
        "Its status": cells.status(peers) if peers else "",
    }


def _stall(runs: Runs, full_time: dict[tuple[str, int], float]) -> Row:
    shortfalls, against = [], set()
    for run in runs:
        measured = full_time.get((run["case"], run["seed"]))
        if measured is not None or run["known"]:
            shortfalls.append(figures.shortfall(run, float(run["known"]) if measured is None else measured))
            against.add("known" if measured is None else "60 s")
    short = cells.pair(shortfalls, cells.percent).replace("none", "no plan") if shortfalls else ""
    if len(shortfalls) < len(runs):
        short = f"{short} (only {len(shortfalls)} of {len(runs)} measured)" if short else cells.NOT_MEASURED
    return {
        **_head(runs),
        "Ends after": cells.pair([run["elapsed"] for run in runs], cells.seconds),
        "Value": cells.final(runs),
        "Short by": short,
        "Against": ", ".join(sorted(against)),
        "Bound (gap)": cells.bound(runs),
        "Status": cells.status(runs),
        "MB": cells.memory(runs),
    }


def _process(runs: Runs) -> Row:
    return {
        **_head(runs),
        "Whole process": cells.pair([run["wall"] for run in runs], cells.seconds),
        "Search alone": cells.pair([run["elapsed"] for run in runs], cells.seconds),
        "Status": cells.status(runs),
        "MB": cells.memory(runs),
    }


def _steps(runs: Runs) -> Row:
    rounds = [seconds for run in runs for seconds in run["rounds"]]
    return {
        **_head(runs),
        "Batches": str(max(run["batches"] for run in runs)),
        "Rounds timed": str(len(rounds)),
        "Median / longest": cells.pair(rounds, "{:.3f}".format) if rounds else cells.NOT_MEASURED,
        "Mean": f"{statistics.mean(rounds):.3f}" if rounds else cells.NOT_MEASURED,
        "MB": cells.memory(runs),
    }


def _baseline(tried: Runs, rivals: Runs) -> Row:
    """The best of the numbers of points that were tried."""
    shapes = _grouped(tried, "shape")
    runs = min(shapes.values(), key=_rank)
    shape = [
        name.replace("_", " ") if value is True else f"{name} {value}"
        for name, value in runs[0]["shape"].items()
        if value
    ]
    model = ", ".join([runs[0]["model"].replace("_", " "), *shape])
    broken = sum(bool(run["broken"]) for run in runs)
    verdict = "passes" if any(run["history"] for run in runs) else "no plan"
    return {
        **_head(runs),
        "Model": model + (f" (best of {len(shapes)})" if len(shapes) > 1 else ""),
        **_progress(runs),
        "Status": cells.status(runs).replace("optimal", "solved"),
        "Check": f"fails on {broken} of {len(runs)}" if broken else verdict,
        "xlbatch to known": cells.to_known(rivals) if rivals else cells.NOT_MEASURED,
        "Ratio": _ratio(runs, rivals),
        "MB": cells.memory(runs),
    }


def _rank(runs: Runs) -> tuple[float, float]:
    shortfalls = [figures.shortfall(run, float(run["known"])) for run in runs]
    return _median_time(runs), figures.median_and_worst(shortfalls)[0]


def _median_time(runs: Runs) -> float:
    return figures.median_and_worst([figures.time_to_known(run) for run in runs])[0]


def _ratio(runs: Runs, rivals: Runs) -> str:
    if not rivals or math.isinf(own := _median_time(rivals)):
        return ""
    if math.isfinite(theirs := _median_time(runs)):
        return f"{theirs / own:.1f}"
    missed = [run for run in runs if math.isinf(figures.time_to_known(run))]
    return f"> {min(run['elapsed'] for run in missed) / own:.1f}"


def _head(runs: Runs) -> Row:
    return {"Case": runs[0]["case"], "Runs": cells.used(runs)}


def _progress(runs: Runs) -> Row:
    # The last value says something new only where a run did not end at one of the two marks.
    elsewhere = any(not figures.covers(run, 60) or run["seconds"] > 60 for run in runs)
    return {
        "Known": runs[0]["known"] or "",
        "To known": cells.to_known(runs),
        "At 10 s": cells.value_at(runs, 10),
        "At 60 s": cells.value_at(runs, 60),
        "At the end": cells.final(runs) if elsewhere else "",
    }


def _grouped(records: Iterable[Record], name: str) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[str(record[name])].append(record)
    return groups


def _table(rows: Sequence[Row]) -> str:
    """Leaves out a column in which nothing is written."""
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    lines = [header, ["---"] * len(header), *([row[column] for column in header] for row in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
