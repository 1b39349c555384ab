"""Events and results as plain lines."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Sequence

from autotune.inputs.quantities import show_frequency
from autotune.record import events
from autotune.record.faults import Repeated, gather_failed
from autotune.record.results import Point, Result
from autotune.record.rounding import stated

Truth = Callable[[Point], float]


def printable(text: str) -> str:
    """A name or a reply cannot smuggle a control sequence on to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(lines: Iterable[str], *, error: bool = False) -> None:
    """A closed pipe or terminal does not change how the program ends."""
    with contextlib.suppress(OSError, ValueError):
        print(printable("\n".join(lines)), file=sys.stderr if error else sys.stdout, flush=True)


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def place(mount: str | None, frequency_hz: float | None) -> str:
    words = [mount, show_frequency(frequency_hz) if frequency_hz else None]
    return f"{' at '.join(filter(None, words))}: " if any(words) else ""


def describe(event: events.Event) -> str | None:
    match event:
        case events.Step():
            line = place(event.mount, event.frequency_hz) + event.name
        case events.LoopConverged(state=state):
            figure = (
                f"{state.null_db:.1f} dB"
                if state.ripple is None
                else f"{state.ripple:.3%} of ripple"
            )
            effort = f"after {state.settings} setting(s)" if state.settings else "as it stood"
            line = f"  {state.loop}: {figure} {effort}"
        case events.PointFinished(point=point):
            outcome = f"FAILED: {point.reason}" if point.reason else f"efficiency {_value(point)}"
            line = place(point.mount, point.frequency_hz) + outcome
            line += f" [{point.check}]" if point.check else ""
        case events.Progress() if event.done < event.planned:
            line = f"{event.done} of {event.planned} points, about {clock(event.seconds_left)} left"
        case events.Fault():
            line = f"{place(event.mount, event.frequency_hz)}{event.error}: {event.message}"
            line += "".join(f"\n{' ' * 7}{hint}" for hint in _hints(event.check, event.advice))
        case events.Notice():
            label = {"unsafe": "NOT CONFIRMED SAFE: ", "started": "", "notice": ""}
            line = label.get(event.kind, f"{event.kind}: ") + event.message
        case _:
            return None
    return printable(line)


def _hints(check: str | None, advice: str | None) -> list[str]:
    words = [check and f"The check is {check}.", advice]
    return [f"  {' '.join(filter(None, words))}"] if any(words) else []


def troubles(result: Result, faults: Sequence[Repeated]) -> list[str]:
    """Each kind of fault once, with its count, and then what to try for the points that failed."""
    lines = ["Faults:"] * bool(faults)
    for each in faults:
        where, fault = f"{each.where}: " if each.where else "", each.latest
        lines.append(f"  {each.count} x {where}{fault.error}: {fault.message}")
    failed = gather_failed(result.points)
    lines += ["Failed points:"] * bool(failed)
    for alike in failed:
        lines.append(f"  {alike.where}: {alike.first.reason}")
        lines += [f"  {hint}" for hint in _hints(alike.first.check, alike.first.advice)]
    return [*lines, ""] if lines else []


def activity(result: Result) -> list[str]:
    """What a run that is going on is doing."""
    if result.activity is None:
        return []
    step = f"{place(result.mount, result.frequency_hz)}{result.step or 'starting'}"
    lines = [f"Now: {step}"]
    if result.activity != "measuring" and result.since:
        doing = result.activity.replace("_for_", " for the ").capitalize()
        lines = [f"{doing} since {result.since:%Y-%m-%d %H:%M:%S}: {result.cause}"]
    if result.pending and result.step != "ending":
        lines.append(f"It will {result.pending} after the present point")
    elif result.finishes_at:
        proviso = "" if result.activity == "measuring" else ", if it goes on now"
        lines.append(f"It should finish at {result.finishes_at:%Y-%m-%d %H:%M}{proviso}")
    return lines


def doubts(unsafe: Iterable[str]) -> list[str]:
    return [f"*** NOT CONFIRMED SAFE: {doubt} ***" for doubt in unsafe]


def _value(point: Point) -> str:
    return " ± ".join(stated(point.efficiency or 0.0, point.expanded_uncertainty or 0.0))


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """A short row's last cell runs on across the columns that it lacks."""
    count = max(map(len, rows))
    widths = [max(len(row[n]) for row in rows if len(row) > n + 1) for n in range(count - 1)]
    return ["  ".join([*map(str.ljust, row[:-1], widths), row[-1]]) for row in rows]


def summary(
    result: Result, truth: Truth | None = None, faults: Sequence[Repeated] = ()
) -> list[str]:
    rows = [["Mount", "Frequency", "Efficiency ± U", "k", "Method", "VSWR"]]
    rows[0] += ["Simulator's truth", "Error"] if truth else []
    for point in result.points:
        row = [point.mount, show_frequency(point.frequency_hz)]
        if point.efficiency is None:
            rows.append([*row, f"FAILED: {point.reason}"])
            continue
        row += [_value(point), f"{point.coverage_factor:.2f}", f"{point.method}"]
        row.append(f"{point.vswr.value:.3f}" if point.vswr else "-")
        if truth:
            row += [f"{truth(point):.5f}", f"{point.efficiency / truth(point) - 1:+.3%}"]
        rows.append(row)
    lines = ["", *columns(rows), ""] if result.points else []
    lines += troubles(result, faults)
    lines += [
        f"Adaptor in {place(each.mount, each.frequency_hz)}efficiency {each.efficiency.value:.5f} "
        f"± {each.efficiency.expanded_uncertainty:.5f}, loss {each.loss_db.value:.4f} dB"
        for each in result.adaptors
    ]
    if (check := result.check_standard) and check.difference is not None:
        lines.append(f"Check standard: moved by {check.difference:+.5f}, limit {check.limit:.5f}")
    kind = "Simulated run" if result.simulated else "Run"
    return [*lines, f"{kind} {result.headline()}, {clock(result.bench_seconds)} of bench time"]
