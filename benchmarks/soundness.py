"""Count false statements on seeded problems whose answers are known.

    python benchmarks/soundness.py --first 0 --count 10000
    python benchmarks/soundness.py --first 17 --count 1 --verbose
    python benchmarks/soundness.py --count 50 --class periodic --disguise "inverse pair"

Each problem is typed as text, plainly or in disguise, and goes through symvar's public functions.
All that the result says is held against closed forms; `known_answers/` has the problems and the
judge. A result that is false, crashed or could not be judged is printed at once, with a line that
repeats it. An interrupted run reports what it has. The exit status is 0 only if the run ends with
nothing false and no crash.
"""

import argparse
import os
import re
import signal
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from known_answers.attempt import attempt, reproduction
from known_answers.mix import CLASS_NAMES, DISGUISE_NAMES, draw

OUTCOMES = ("certified", "fewer digits", "estimated", "refused rightly", "refused", "out of time")
FAILURES = ("false", "crashed", "not judged")


class Result(NamedTuple):
    seed: int
    kind: str
    disguise: str
    outcome: str
    reason: str
    seconds: float
    reproduction: str

    def __str__(self):
        return (
            f"{self.outcome.upper()}: seed {self.seed} ({self.kind}; {self.disguise}; "
            f"{self.seconds:.2f} s) {self.reason}\n    {self.reproduction}"
        )


def run_seed(seed, options):
    start = time.process_time()
    kind, disguise, case, seconds = draw(seed, options.kinds, options.disguises)
    outcome, reason = attempt(case, seconds * options.patience)
    seconds = time.process_time() - start
    return Result(seed, kind, disguise, outcome, reason, seconds, reproduction(case))


def start_worker():
    """Leave Ctrl-C to the parent, and load symvar, so that no limit cuts an import short."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for kind in ("small indefinite", "separated", "small eigenvalues"):
        attempt(draw(0, [kind], ["none"]).case, 60)


def stream(options):
    """The results, in the order in which they are ready."""
    pool = ProcessPoolExecutor(options.jobs, initializer=start_worker)
    try:
        seeds = range(options.first, options.first + options.count)
        for future in as_completed([pool.submit(run_seed, seed, options) for seed in seeds]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def table(results, heading, field, names):
    """Markdown, with a row for each name that `field` takes. Rare failures get a column if seen."""
    seen = {result.outcome for result in results}
    columns = [*OUTCOMES, *(each for each in FAILURES if each in seen or each == "false")]
    rows = [[heading, "Problems", *map(str.capitalize, columns)], ["---"] * (len(columns) + 2)]
    for name in (*names, "all"):
        counts = Counter(r.outcome for r in results if name in (getattr(r, field), "all"))
        if counts:
            rows.append([name, counts.total(), *(counts[column] for column in columns)])
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def report(results):
    reasons = {}
    for result in results:
        if result.outcome not in ("certified", "refused rightly"):
            pattern = re.sub(r"-?\d[\d./e+-]*", "#", result.reason)[:70]
            reasons.setdefault(f"{result.outcome}: {pattern}", []).append(result.seed)
    print("\nThe commonest reasons for falling short:")
    for reason, seeds in sorted(reasons.items(), key=lambda entry: -len(entry[1]))[:20]:
        print(f"{len(seeds):5}  {reason}  (seeds {', '.join(map(str, sorted(seeds)[:4]))})")
    mean = sum(result.seconds for result in results) / max(len(results), 1)
    print(f"\n{len(results)} problems, at a mean of {mean:.2f} CPU seconds each.\n")
    print(table(results, "Disguise", "disguise", DISGUISE_NAMES), end="\n\n")
    print(table(results, "Class", "kind", CLASS_NAMES))


def read_options(arguments):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="the number of problems")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    for flag, dest, names in (
        ("--class", "kinds", CLASS_NAMES),
        ("--disguise", "disguises", DISGUISE_NAMES),
    ):
        text = f"draw only these; repeatable: {', '.join(names)}"
        parser.add_argument(
            flag, dest=dest, action="append", choices=names, metavar="NAME", help=text
        )
    parser.add_argument("--patience", type=float, default=1, help="a factor on the CPU limits")
    parser.add_argument("--verbose", action="store_true", help="print every result")
    options = parser.parse_args(arguments)
    if options.patience <= 0 or (options.jobs is not None and options.jobs < 1):
        parser.error("--patience and --jobs must be positive")
    try:
        draw(options.first, options.kinds, options.disguises)
    except ValueError as error:
        parser.error(str(error))
    return options


def main(arguments=None):
    options, results = read_options(arguments), []
    try:
        with suppress(KeyboardInterrupt):
            for result in stream(options):
                results.append(result)
                if options.verbose or result.outcome in FAILURES:
                    print(result, flush=True)
                if len(results) % 500 == 0:
                    print(f"{len(results)} of {options.count} done", flush=True)
    finally:
        report(results)
    failed = any(result.outcome in ("false", "crashed") for result in results)
    return int(failed or len(results) < options.count)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    raise SystemExit(main())
