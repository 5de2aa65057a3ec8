#!/usr/bin/env python3
"""Time ssjoin and other programs in turn on counted Jaccard self-joins, and tabulate the speed-ups.

Another program is a command with {threshold} and {file} in it that prints "pairs seconds". Commands that share a
name count as one program, which takes the best of their times. The exit status is 1 if a count differs from
ssjoin's or a bar is missed.
"""

import argparse
import json
import math
import os
import shlex
import signal
import statistics
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

HEAVY_SECONDS = 20
REPEAT_SECONDS = 2


@dataclass(frozen=True)
class Timing:
    pairs: int
    join: float
    whole: float


@dataclass
class Cell:
    file: Path
    threshold: str
    ours: Timing
    others: dict[str, Timing | str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.file.stem} {self.threshold}"


class RunFailed(Exception):
    pass


def run_once(command: list[str], limit: float) -> tuple[str, str, float]:
    start = time.perf_counter()
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True) as process:
        try:
            out, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            raise RunFailed(f"over {limit:g} s") from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode != 0:
        sys.stderr.write(errors)
        raise RunFailed("failed")
    return out, errors, time.perf_counter() - start


def best_of(command: list[str], ours: bool, runs: int, limit: float) -> Timing:
    timings: list[Timing] = []
    while len(timings) < runs and (ours or sum(timing.whole for timing in timings) < REPEAT_SECONDS):
        out, errors, whole = run_once(command, limit)
        try:
            join = json.loads(errors.splitlines()[-1])["join_seconds"] if ours else float(out.split()[1])
            timings.append(Timing(int(out.split()[0]), join, whole))
        except (IndexError, ValueError):
            raise RunFailed("no 'pairs seconds'") from None
    if len({timing.pairs for timing in timings}) != 1:
        raise RunFailed("counts vary")
    return Timing(timings[0].pairs, min(t.join for t in timings), min(t.whole for t in timings))


def time_other(templates: list[str], cell: Cell, arguments: argparse.Namespace) -> Timing | str:
    timings: list[Timing] = []
    failure = ""
    for template in templates:
        command = [word.format(threshold=cell.threshold, file=cell.file) for word in shlex.split(template)]
        # A command far slower than the best so far is not waited for.
        limit = min([arguments.timeout] + [timing.whole + REPEAT_SECONDS for timing in timings])
        try:
            timings.append(best_of(command, False, arguments.runs, limit))
        except RunFailed as error:
            failure = str(error)
    if len({timing.pairs for timing in timings}) > 1:
        return "counts vary"
    return min(timings, key=lambda timing: timing.join) if timings else failure


def measure(arguments: argparse.Namespace, programs: dict[str, list[str]]) -> list[Cell]:
    store: Path | None = arguments.keep
    kept = json.loads(store.read_text()) if store and store.exists() else {}
    cells = []
    for source in arguments.files:
        name, _, thresholds = source.partition(":")
        for threshold in (thresholds or "0.9,0.7,0.5").split(","):
            ours = [*shlex.split(arguments.ssjoin), name, "-t", threshold, "--count", "--stats"]
            cell = Cell(Path(name), threshold, best_of(ours, True, arguments.runs, 24 * 3600))
            for program, templates in programs.items():
                key = f"{program} {cell.name}"
                result = Timing(**kept[key]) if key in kept else time_other(templates, cell, arguments)
                cell.others[program] = result
                if store and isinstance(result, Timing):
                    kept[key] = asdict(result)
                    store.write_text(json.dumps(kept, indent=1))
            print(cell, file=sys.stderr)
            cells.append(cell)
    return cells


def speed_ups(cells: list[Cell], program: str, least_seconds: float = 0) -> dict[str, float]:
    """For the cells where the program finished with the right count."""
    return {
        cell.name: other.join / cell.ours.join
        for cell in cells
        if isinstance(other := cell.others[program], Timing)
        and other.pairs == cell.ours.pairs
        and other.join > least_seconds
    }


def mean(ratios: dict[str, float]) -> float:
    return statistics.geometric_mean(ratios.values()) if ratios else math.nan


def times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2g}x" if ratio < 1 else f"{ratio:.1f}x"


def entry(cell: Cell, other: Timing | str, whole: bool) -> str:
    if isinstance(other, str):
        return other
    if other.pairs != cell.ours.pairs:
        return f"wrong: {other.pairs:,}"
    text = times(other.join / cell.ours.join)
    return f"{text} ({times(other.whole / cell.ours.whole)})" if whole else text


def table(cells: list[Cell], programs: list[str], whole: bool) -> str:
    rows = [["Cell", "Pairs", "ssjoin, ms", *programs], ["---", *["--:"] * (len(programs) + 2)]]
    for cell in cells:
        others = [entry(cell, cell.others[program], whole) for program in programs]
        rows.append([cell.name, f"{cell.ours.pairs:,}", f"{cell.ours.join * 1000:,.1f}", *others])
    for label, least_seconds in (("Mean", 0), (f"Mean where it takes over {HEAVY_SECONDS} s", HEAVY_SECONDS)):
        ratios = [speed_ups(cells, program, least_seconds) for program in programs]
        if any(ratios):
            rows.append([f"**{label}**", "", "", *(f"**{times(mean(each))}**" if each else "" for each in ratios)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def plot(cells: list[Cell], programs: list[str], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 1.2 + 0.22 * len(cells)), layout="constrained")
    axes = figure.subplots()
    places = {cell.name: place for place, cell in enumerate(cells)}
    for program in programs:
        ratios = speed_ups(cells, program)
        axes.plot(list(ratios.values()), [places[name] for name in ratios], "o", label=program)
    axes.axvline(1, color="grey")
    axes.set(xscale="log", xlabel="its time over ssjoin's", yticks=range(len(cells)), yticklabels=list(places))
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "ssjoin"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def faults(cells: list[Cell], programs: list[str], bar: list[float] | None) -> list[str]:
    found = [
        f"{program} does not agree with ssjoin on {cell.name}"
        for cell in cells
        for program, other in cell.others.items()
        if other == "counts vary" or (isinstance(other, Timing) and other.pairs != cell.ours.pairs)
    ]
    if bar:
        ratios = speed_ups(cells, programs[0])
        least = min(ratios.values()) if len(ratios) == len(cells) else math.nan
        reached = (mean(ratios), mean(speed_ups(cells, programs[0], HEAVY_SECONDS)), least)
        for label, value, wanted in zip(("mean", "heavy mean", "least"), reached, bar, strict=True):
            if wanted > 0 and not value >= wanted:
                found.append(f"the {label} speed-up is {value:.3g}, and the bar is {wanted:g}")
    return found


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE[:T,T]", help="one set a line; the thresholds default to 0.9,0.7,0.5")
    add("--ssjoin", default="build/release/ssjoin join --threads 2", metavar="COMMAND", help="default: %(default)s")
    add("--program", nargs=2, action="append", metavar=("NAME", "COMMAND"), help="default: the baseline")
    add("--runs", type=int, default=5, help="keep the best of this many; a slow program gets fewer")
    add("--timeout", type=float, default=3600, metavar="SECONDS", help="for one run of another program")
    add("--keep", type=Path, metavar="FILE", help="store the other programs' times here, and reuse them")
    add("--whole", action="store_true", help="add the speed-up of the whole command, in brackets")
    add("--plot", type=Path, metavar="FILE", help="an .svg or .png; needs matplotlib")
    add("--bar", type=float, nargs=3, metavar=("MEAN", "HEAVY", "LEAST"), help="speed-ups over the first program")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    baseline = "build/release/bench/baseline {} {{threshold}} {{file}}"
    programs: dict[str, list[str]] = {}
    for name, command in arguments.program or [("baseline", baseline.format(a)) for a in ("ppjoin", "allpairs")]:
        programs.setdefault(name, []).append(command)
    try:
        cells = measure(arguments, programs)
    except (RunFailed, OSError) as error:
        sys.exit(f"compare.py: cannot run a command: {error}")
    print(table(cells, list(programs), arguments.whole), end="")
    if arguments.plot:
        plot(cells, list(programs), arguments.plot)
    found = faults(cells, list(programs), arguments.bar)
    for fault in found:
        print(f"compare.py: {fault}", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
