"""A survey on two single-thread Dask workers, beside the same survey on two local threads.

It also shows where the two cores' time goes. Dask has its default settings, and its scheduler runs
in this process, on the same cores as the workers.
"""

import os
import time

import distributed
import numpy as np

import cirq_supercheq as csq
from benchmarks.harness import best_time, is_quick, report

_CORES = 2


def worker_cpu_seconds(client: distributed.Client) -> tuple[float, float]:
    """Returns the CPU time so far of the workers' task threads, and of their whole processes."""
    tasks = [
        client.submit(time.thread_time, workers=[address], pure=False)
        for address in client.nthreads()
    ]
    return sum(client.gather(tasks)), sum(client.run(time.process_time).values())


def main() -> None:
    """Runs the benchmark."""
    num_files = 12288 if is_quick(__doc__) else 65536
    encoding = csq.NeutralAtomEncoding(9, 7)
    files = [number.to_bytes(4) for number in range(num_files)]
    os.environ["SUPERCHEQ_THREADS"] = str(_CORES)
    results: list[csq.Survey] = []

    csq.survey(encoding, files[:4096])  # This process loads the kernels.
    start = time.process_time()
    local = best_time(lambda: results.append(csq.survey(encoding, files)), 1)
    local_cpu = time.process_time() - start
    with (
        distributed.LocalCluster(
            n_workers=_CORES,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        csq.survey(encoding, files[:4096], client=client)  # The workers import and load kernels.
        before = np.array([*worker_cpu_seconds(client), time.process_time()])
        remote = best_time(lambda: results.append(csq.survey(encoding, files, client=client)), 1)
        tasks, workers, scheduler = [*worker_cpu_seconds(client), time.process_time()] - before
    if results[0] != results[1]:
        raise SystemExit("The cluster's result differs from the local one.")

    report(f"survey of {num_files:,} files, two local threads", local, "s")
    report("  on two single-thread workers, with the same result", remote, "s")
    report("  their rate over the local rate", 100 * local / remote, "%", at_least=85)
    report("CPU time of the local survey", local_cpu, "s")
    report("CPU time of the workers' tasks", tasks, "s")
    report("  of the workers' other threads, which are Dask's", workers - tasks, "s")
    report("  of the scheduler, the workers' supervisors and the client", scheduler, "s")
    report("  left idle, or taken by other programs", _CORES * remote - workers - scheduler, "s")


if __name__ == "__main__":
    main()
