"""What the workflow needs: the plan of jobs for a config, and each job's files."""
