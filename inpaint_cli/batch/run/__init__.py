"""Run the jobs: here, on local workers or on a cluster, and only those that are still to do."""
