"""The M/M/1 queue in Cimba, which compiles a subset of Python with Numba."""

import cimba

from benchmarks.race import Work


class Queue(cimba.Model):
    """Like the other sides, it keeps each job's time of arrival, and sums the times inside."""

    gap: cimba.Input[float]
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1.0)
    arrivals: cimba.Param[int]
    line: cimba.Store[float]
    jobs: cimba.Output[float]
    total_time: cimba.Output[float]

    @cimba.process
    def source(self):
        for _ in range(self.arrivals):
            cimba.hold(self.gap.next())
            self.line.put(cimba.now())

    @cimba.process
    def server(self):
        jobs, total_time = 0, 0.0
        while jobs < self.arrivals:
            created = self.line.get()
            cimba.hold(self.service.next())
            jobs += 1
            total_time += cimba.now() - created
        self.jobs, self.total_time = jobs, total_time
        cimba.end_trial()


def run_queue(load: float, jobs: int) -> Work:
    """Cimba runs in threads, which the process's CPU time includes."""
    queue = Queue()
    queue.gap, queue.arrivals = cimba.inputs.dist.exponential(mean=1 / load), jobs
    window = cimba.Window(warmup=0, duration=2 * jobs / load)
    study = cimba.Experiment(queue, replications=1, window=window, seed=1)
    figures = study.run(workers=1, on_failure="raise")[queue]
    done = figures.jobs.values.item()
    return {"jobs": done, "mean_time": figures.total_time.values.item() / done}
