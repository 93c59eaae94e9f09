"""Ready-made models, written to be used as they are or copied as the start of your own."""

from library import checks, continuous, queueing, systems, views
from library.continuous import *  # noqa: F403
from library.queueing import *  # noqa: F403
from library.systems import *  # noqa: F403
from library.views import *  # noqa: F403

__all__ = ["checks"]
__all__ += continuous.__all__
__all__ += queueing.__all__
__all__ += systems.__all__
__all__ += views.__all__
__all__[:] = dict.fromkeys(__all__)
