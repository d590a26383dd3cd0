"""Validation with Great Expectations: inputs before they are used, results before they are published."""

import os

# Nothing phones home. This must be set before Great Expectations is imported.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
