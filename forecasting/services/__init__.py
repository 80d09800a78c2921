"""Running Airflow and MLflow on one machine."""
