# Each job's threads, memory and run time come from its size. Add your site's account and
# partition on the command line: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
retries: 1 # a second attempt asks for twice the memory and time
latency-wait: 60
