"""Models written as processes, the things that they wait for, and GPSS blocks run as processes."""

from library.views.processes.process_model import ProcessModel

__all__ = ["ProcessModel"]
