# docs/clusters.md explains this profile. It has no default-resources, which would erase your account and partition:
# memory and run time come from the rules.
executor: slurm
# Batches in the queue at once, and the cores of each.
jobs: 50
cores: 4
# The index is written on the login node.
local-cores: 1
# A network disk may show a file late.
latency-wait: 60
# squeue needs no accounting database. The plugin turns to sacct where squeue forgets jobs too soon.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# A batch's command names all its files.
slurm-pass-command-as-script: true
