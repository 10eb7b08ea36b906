"""The job store, the Celery app, recovery, metrics and settings."""
