"""The main job from sales files, for one shop or for a chain of any size, a line a step."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from flows.chain.reading import Groups, files_of, in_groups, is_large, read_in_groups
from flows.chain.work import GroupJob, Writing, claims, plan_group, survey, surveyed, with_shares, write_group
from flows.engine.runner import Runner
from flows.ingest.reader import SalesSources, read_sales
from flows.planning.results import PlanResult, joined_plans
from flows.reports.chain_index import chain_summary
from flows.reports.digest import Digest, gathered
from flows.reports.order_sheet import summary
from flows.reports.write import plan_folder, write_plan, write_whole_plan
from flows.terms.settings import SHEETS, Settings
from flows.text.messages import Message, say
from flows.text.notes import nothing_planned
from flows.text.wording import COMMAND_LINE

GROUPS = ("group of stores", "groups of stores")
NO_SHARED_DISK = say(
    "The cluster's workers cannot see the sales, the sheets or the output folder, so this machine read the sales and"
    " wrote the reports. With those on a disk that they share, at the same paths, the workers do that too."
)


class Written(NamedTuple):
    digest: Digest
    summary: str


def _only_job(groups: Groups, settings: Settings) -> GroupJob:
    """The job for sales of one group. It lets go of the sales once it has given them, since they are large."""
    return GroupJob(lambda: groups.sales.pop()(), settings, None)


def _jobs(groups: Groups, settings: Settings, runner: Runner) -> list[GroupJob]:
    """Each group is looked over first, for the little that they must all agree on."""
    jobs = [GroupJob(sales, settings, groups.chain) for sales in groups.sales]
    chain = surveyed(groups.chain, list(runner.on_workers("survey", survey, jobs, GROUPS)), settings.top)
    jobs = [job._replace(chain=chain) for job in jobs]
    return (
        jobs
        if settings.supply is None
        else with_shares(jobs, list(runner.on_workers("short items", claims, jobs, GROUPS)))
    )


def plan_sales(sources: SalesSources, settings: Settings, runner: Runner) -> PlanResult:
    """The whole plan, in memory."""
    groups = in_groups(runner.step("ingest", read_sales, sources, settings.reading))
    if len(groups.sales) == 1:
        return plan_group(_only_job(groups, settings), runner)
    plan = joined_plans([plan_group(job, runner) for job in _jobs(groups, settings, Runner(workers=1))])
    if not plan.items:
        raise nothing_planned(plan.skipped)
    return plan


def _for_workers(settings: Settings) -> tuple[Settings, list[Path]]:
    """The settings with no secrets, and with paths that hold in any folder; and those paths."""
    sheets: dict[str, Any] = {name: sheet.absolute() for name in SHEETS if (sheet := getattr(settings, name))}
    stock = tuple(sheet.absolute() for sheet in settings.stock)
    return replace(settings, notify=(), password=None, mail_password=None, feed=(), stock=stock, **sheets), [
        *sheets.values(),
        *stock,
    ]


def _write_groups(groups: Groups, settings: Settings, runner: Runner, folder: Path, workers: Runner) -> Digest:
    """Plan and report every group.

    `workers` is the runner, or else one of this process alone, which then gives the runner each item's work.
    """
    jobs = _jobs(groups, settings, workers)
    writings = [Writing(job, folder, folder / f".part-{number}", groups.series) for number, job in enumerate(jobs)]
    work = write_group if workers is runner else partial(write_group, runner=runner)
    digest = gathered(workers.on_workers("plan and report", work, writings, GROUPS))
    if not any(line.items for line in digest.stores):
        raise nothing_planned(digest.first_skipped)
    said = [each for each in runner.warnings if each not in digest.warnings]
    digest = replace(digest, warnings=said + digest.warnings)
    runner.step("report", write_whole_plan, digest, folder, [writing.part for writing in writings], COMMAND_LINE)
    return digest


def plan_files(sources: Sequence[Path], settings: Settings, runner: Runner, out: Path) -> Written:
    """Plan the next cycle, and write the plan's files to `out`."""
    (settings, sheets), warnings = _for_workers(settings), list[Message]()
    files = files_of(sources, warnings)
    with contextlib.ExitStack() as writing:
        groups = None if is_large(files) else in_groups(runner.step("ingest", read_sales, sources, settings.reading))
        if groups is None or len(groups.sales) > 1:
            folder, workers = writing.enter_context(plan_folder(out.absolute())), runner
            if not runner.workers_see([folder, *sheets, *(() if groups else (file.path for file in files))]):
                runner.warnings.append(NO_SHARED_DISK)
                workers = Runner(workers=1, listener=runner.listener)
            workers.get_ready_for(write_group)
            (scratch := folder / ".sales").mkdir()
            groups = groups or read_in_groups(files, settings.reading, workers, scratch, warnings)
            if len(groups.sales) > 1:
                digest = _write_groups(groups, settings, runner, folder, workers)
                return Written(digest, chain_summary(digest))
        plan = plan_group(_only_job(groups, settings), runner)
    return Written(runner.step("report", write_plan, plan, out, COMMAND_LINE, runner), summary(plan, COMMAND_LINE))
