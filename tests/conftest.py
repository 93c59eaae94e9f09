import atexit
import os
import shutil
import tempfile

from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# Many tests start a new Python, and starting threads for NumPy is a quarter of what that costs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test may find what the user, or an earlier session of tests, has compiled.
os.environ["CONVENTIONS_CACHE"] = tempfile.mkdtemp(prefix="conventions-tests-")
atexit.register(shutil.rmtree, os.environ["CONVENTIONS_CACHE"], ignore_errors=True)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
