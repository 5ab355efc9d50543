"""Prefect's environment. Import this before Prefect, which reads it, and starts its telemetry, on import."""

import os

DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # No web page but its own may call the server.
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "http://127.0.0.1:4200",
    # By default, a server that has stopped is tried for six minutes.
    "PREFECT_CLIENT_MAX_RETRIES": "1",
    "PREFECT_API_REQUEST_TIMEOUT": "20",
    # sellby reports failures itself, in one line; Prefect's own account of them still goes to the server.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    # Child interpreters must not find a `flows` folder of the user's ahead of ours.
    "PYTHONSAFEPATH": "1",
}

for name, value in DEFAULTS.items():
    os.environ.setdefault(name, value)
