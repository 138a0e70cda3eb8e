# One survey that fails does not stop the others.
keep-going: true
# Jobs go to warm worker processes, which spares each the seconds that the libraries take to import.
force-use-threads: true
scheduler: greedy
# Weighing every waiting job at every turn would make hundreds of districts cost more than in proportion.
scheduler-subsample: 32
# A job that was killed is run again.
rerun-incomplete: true
