"""From paths to results: find and pair the files, run one job for each, write the table."""
