"""A batch with a store: resumes what the store holds, adds to it, and writes its files."""

import warnings
from pathlib import Path

from conventions.declaring.model import Model
from conventions.experiments.batch import BatchInProgress
from conventions.experiments.reporting.exports import export
from conventions.experiments.results.results import Results
from conventions.experiments.running.backlog import Progress
from conventions.experiments.running.runners import Runner
from conventions.experiments.store.provenance import Provenance
from conventions.experiments.store.record_files import read_in_several_states
from conventions.experiments.store.resuming import Resumption
from conventions.experiments.store.store import Store
from conventions.experiments.studies.study import Study


def run_stored_batch(
    study: Study, model_class: type[Model], runner: Runner, progress: Progress | None, folder: Path
) -> Results:
    now = Provenance.of(study, model_class)
    with Store(folder) as store:
        resumed = None
        if store.contents and store.contents.runs:
            resumed = Resumption(store.contents, now, runner, folder)
            now = resumed.now
        batch = BatchInProgress(now.study, runner, progress)
        if resumed:
            batch.take_over(resumed.outcomes)
        store.begin(now, batch.counts, resumed.renamed if resumed else {})
        results = batch.finish(store)
        store.save()
        export(results, folder)
    for name in read_in_several_states(results._outcomes):
        if name not in now.study.files:  # The store has told of those that parameters name.
            warnings.warn(
                f"{name} changed during the batch, so the runs did not all read the same. "
                "Start again in another folder.",
                stacklevel=1,
            )
    return results
