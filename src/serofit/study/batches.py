"""On a cluster, analyses travel in batches: one Snakemake group, and so one job of the scheduler, for each.

Snakemake's groups suit long jobs. Left alone, they start a process for each member, stop at the first failure, and then
delete what the others made. The settings that change this do not reach a submitted job, so they are set here.
"""

import sys
from dataclasses import replace
from typing import Any

from snakemake.logging import logger

from serofit.study.plan import Fit, Plan

MOST_ANALYSES = 20
MOST_MINUTES = 120  # asked for the fits of one batch
STAGE_MINUTES = 2  # a stage takes seconds, but may be the one that waits for the imports and the compiler


def fit_minutes(plan: Plan, fit: Fit) -> int:
    """Several times what was measured (docs/clusters.md), and more for a longer run than the default."""
    settings, sampler = fit.settings, plan.sampler
    young = settings.vaccination and settings.vaccination.years_running is not None
    slow = young or settings.mixing or sampler.solver == "volterra"
    length = max(1, round(sampler.chains * (sampler.tune + sampler.draws) / 5600))
    return length * (10 if slow else 3 if settings.vaccination else STAGE_MINUTES)


def assign(plans: dict[str, Plan], prefix: str) -> dict[str, str]:
    """The batch of each analysis, by folder."""
    batches, number, size, total = {}, 1, 0, 0
    for folder, plan in plans.items():
        minutes = sum(fit_minutes(plan, fit) for fit in plan.fits.values())
        if size == MOST_ANALYSES or (size and total + minutes > MOST_MINUTES):
            number, size, total = number + 1, 0, 0
        batches[folder], size, total = f"{prefix}{number}", size + 1, total + minutes
    return batches


def configure(workflow: Any, batches: dict[str, str]) -> None:
    """Snakemake takes its settings after it has read the Snakefile, so they are changed just before it executes."""
    execute = workflow.execute
    # Without this, a group holds only jobs that depend on each other.
    components = dict.fromkeys(batches.values(), sys.maxsize)

    def execute_in_batches(*arguments: Any, **options: Any) -> Any:
        groups = workflow.group_settings
        workflow.group_settings = replace(groups, group_components=components | dict(groups.group_components))
        if workflow.remote_exec:
            workflow.execution_settings.use_threads = workflow.execution_settings.keep_going = True
        return execute(*arguments, **options)

    workflow.execute = execute_in_batches


def explain_lost_batches(workflow: Any) -> None:
    """For a group, Snakemake drops the scheduler's reason, such as an unknown partition, and blames every member."""
    executor = workflow.scheduler._executor
    usual = executor.print_job_error

    def print_job_error(submitted: Any, msg: str | None = None, **details: Any) -> None:
        if not submitted.job.is_group():
            return usual(submitted, msg, **details)
        reason = (msg or "It failed.").partition("sbatch call:")[0].strip()
        logs = "".join(f" Its log is {log}." for log in details.get("aux_logs") or () if log)
        logger.error(f"serofit: {submitted.job.groupid}: {reason}{logs}")

    executor.print_job_error = print_job_error


def protect(workflow: Any, rules: str) -> None:
    """Keep what a batch finishes, even if the batch fails. `rules` is the folder of serofit's own rules.

    Stages write atomically, so once the outdated files are gone, any that appears is whole and new. The settings are
    recorded now, since a workflow that is killed would leave those files with no record to compare a change with.
    """
    pending = [job for job in workflow.dag.needrun_jobs() if job.output]
    ours = [job for job in pending if str(job.rule.basedir) == rules]

    async def prepare() -> None:
        for job in ours:
            await job.remove_existing_output()
        for job in ours:
            await workflow.persistence.finished(job)

    workflow.async_run(prepare())
    # The setting covers every job, and nothing is known of how other rules write.
    if len(ours) == len(pending):
        workflow.execution_settings.keep_incomplete = True
