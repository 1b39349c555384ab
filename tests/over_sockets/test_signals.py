import json
import signal
import time

import autotune
from benches.served import ended, started

WAYS_OUT = [
    (signal.SIGINT, 0, "Ctrl-C"),
    (signal.SIGTERM, 0, "terminated"),
    # Over and over, so that one falls in each step of the way out.
    (signal.SIGINT, 100, "Ctrl-C"),
    (signal.SIGHUP, 0, "the terminal was closed"),
]


def heed_hang_ups():
    """The tests may be running under nohup."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


def test_each_signal_while_powered_leaves_a_safe_bench_and_a_run_to_resume(
    server, out, one_point, freeze_while_powered
):
    arguments = ["run", server.bench, *one_point]
    for number, again, reason in WAYS_OUT:
        with started(*arguments, "--json", preexec_fn=heed_hang_ups) as process:
            freeze_while_powered(process)
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
            for _ in range(again):
                time.sleep(0.003)
                process.send_signal(number)
            run = ended(process)
        assert run.returncode == 3, (reason, run)
        assert server.state()["safe"], reason
        result = json.loads(run.stdout)
        assert (result["status"], result["reason"], result["unsafe"]) == ("stopped", reason, [])
        assert autotune.status(out).reason == reason
        arguments = ["resume", out, "--no-report"]
