"""The output folder, and the settings and cost of each job."""
