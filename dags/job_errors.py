"""Shows broken job files as an Airflow import error.

An error hides every DAG of the file that raised it, so this cannot happen in nightly.py.
"""

from forecasting.errors import JobError
from forecasting.pipeline.jobs import open_all_jobs
from forecasting.settings import Settings

if problems := open_all_jobs(Settings.from_environment())[1]:
    raise JobError(" | ".join(problems))
