"""The processes that run jobs: Celery's or embedded ones, both through `execute.run_job`."""
