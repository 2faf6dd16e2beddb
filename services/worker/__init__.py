"""The Celery worker: it leases parts of jobs, calls the engine, and stores what comes out."""
