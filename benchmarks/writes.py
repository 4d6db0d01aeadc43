"""`log()`, against litestar-admin."""

from functools import partial

from benchmarks.harness import PEER_PYTHON, Bench, interleaved, report

SECONDS = 1.5
ROUNDS = 3
# Each case is a number of callers, the target for their rate, and the target with sealing included.
ON_POSTGRES = ((64, 12, 15), (1, 2, 2))
ON_SQLITE = ((64, 20, 0),)


def run(bench: Bench) -> None:
    for sqlite, cases in ((False, ON_POSTGRES), (True, ON_SQLITE)):
        ours = bench.worker("ours", bench.database("writes", sqlite=sqlite))
        peer = bench.worker("peer", bench.database("peer_writes", migrated=False, sqlite=sqlite), PEER_PYTHON)
        peer("create_table")
        for callers, target, sealed_target in cases:
            runs = {
                "ours": partial(ours, "log_rate", callers, SECONDS, False),
                "sealed": partial(ours, "log_rate", callers, SECONDS, True),
                "peer": partial(peer, "log_rate", callers, SECONDS),
            }
            rates = interleaved(runs, ROUNDS)
            work = f"log(), {callers} at once, {'SQLite' if sqlite else 'PostgreSQL'}"
            report(work, "/s", rates["ours"], rates["peer"], at_least=target)
            report(
                "  with the time to seal them", "/s", rates["sealed"], rates["peer"], at_least=sealed_target
            )
            if not sqlite:
                bench.best_log_rate = max(rates["ours"], bench.best_log_rate)
