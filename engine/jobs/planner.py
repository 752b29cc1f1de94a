"""Cuts an analytic's stale work into partitions of bounded size."""

from collections.abc import Sequence

import pandas as pd

from engine.analytics.base import SPAN, Analytic, Job, Partition, by_month

_WEEK = pd.Timedelta(days=7)


def plan(analytic: Analytic, job: Job) -> list[Partition]:
    """Disjoint partitions in date order: a month's subjects, split or joined to a bounded size."""
    if analytic.partitions:
        return list(analytic.partitions(job))
    stale = [spans[SPAN] for spans in analytic.stale(job) if len(spans)]
    partitions: list[Partition] = []
    if not stale:
        return partitions
    most_subjects = max(analytic.subject_days // 31, 1)
    for _, month in by_month(pd.concat(stale), ["subject"]).groupby("month"):
        for begin in range(0, len(month), most_subjects):
            part = month.iloc[begin : begin + most_subjects]
            first = part["first_date"].min().date()
            last = part["last_date"].max().date()
            partition = Partition(first, last, tuple(part["subject"].tolist()))
            is_whole_month = len(month) <= most_subjects
            if is_whole_month and partitions and _can_join(partitions, partition, analytic):
                previous = partitions.pop()
                subjects = tuple(sorted({*previous.subjects, *partition.subjects}))
                partition = Partition(previous.first, last, subjects)
            partitions.append(partition)
    return partitions


def _can_join(planned: Sequence[Partition], following: Partition, analytic: Analytic) -> bool:
    previous = planned[-1]
    shares_its_month = len(planned) > 1 and planned[-2].last >= previous.first.replace(day=1)
    subjects = len({*previous.subjects, *following.subjects})
    size = subjects * ((following.last - previous.first).days + 1)
    is_adjacent = following.first - previous.last <= _WEEK
    return is_adjacent and size <= analytic.subject_days and not shares_its_month
