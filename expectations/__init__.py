"""Internal. Great Expectations suites for inputs and results."""

import os

# Nothing phones home. This must be set before Great Expectations is imported.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
