"""A real Dask cluster that only this machine can reach."""

from contextlib import contextmanager


@contextmanager
def local_cluster(folder, workers, allowed_failures=3):
    import dask
    import distributed

    settings = {
        "temporary-directory": str(folder),
        "distributed.scheduler.allowed-failures": allowed_failures,
    }
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client
