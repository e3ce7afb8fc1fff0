"""What a study shows, in a few sentences.

Powers are compared on the draws that are feasible at every value, so that a comparison never
gains from leaving out the hard draws on one side of it.
"""

import numpy as np

from engine.common.arrays import Floats
from engine.common.intervals import student_quantile
from engine.common.phrases import counted, listed
from engine.optimise.plan import excess_percent
from engine.reports.palette import method_label
from engine.reports.wording import duration, percent, watts
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.study import Study

# Methods whose mean powers differ by less than this share are said to match.
_SAME_POWER = 5e-4


def conclusion(statistics: Statistics) -> list[str]:
    if not statistics.draws:
        return []
    common = Statistics(statistics.study, statistics.metrics)
    power_w = common.samples("total_power_w")
    if np.isnan(power_w).all():
        nothing = "No draw has a plan at every value, so the powers cannot be compared."
        return [nothing, _feasibility(common)]
    best = _best_method(power_w)
    sentences = [
        _trend(common.study, best, power_w[:, :, best]),
        _other_methods(common.study, best, power_w),
        _speed(common, best),
        _feasibility(common),
    ]
    return list(filter(None, sentences))


def _best_method(power_w: Floats) -> int:
    """The one of least power, among those that found the most plans. (draws, points, methods)."""
    plans, sum_w = np.isfinite(power_w).sum(axis=(0, 1)), np.nansum(power_w, axis=(0, 1))
    sum_w[plans < plans.max()] = np.inf
    return int(np.argmax(sum_w <= (1.0 + _SAME_POWER) * sum_w.min()))


def _value(study: Study, point: int | np.intp) -> str:
    return study.axis.in_words(study.values[point]).replace("-", "−")


def _trend(study: Study, method: int, power_w: Floats) -> str:
    """power_w: (draws, points)."""
    power_w = power_w[np.isfinite(power_w).all(axis=1)]
    if not (draws := len(power_w)):
        return ""
    means_w, first, last = power_w.mean(axis=0), np.argmin(study.values), np.argmax(study.values)
    opening = f"Over {counted(draws, 'draw')}, {method_label(study.methods[method])} uses a mean of"
    if first == last:
        return f"{opening} {watts(means_w[first])}."
    text = (
        f"{opening} {watts(means_w[first])} at {study.axis.label} = {_value(study, first)}, and "
        f"{watts(means_w[last])} at {_value(study, last)}."
    )
    change_w = power_w[:, last] - power_w[:, first]
    if draws > 1 and change_w.any():
        margin_w = float(student_quantile(np.array(float(draws))) * change_w.std(ddof=1))
        if abs(change_w.mean()) <= margin_w / np.sqrt(draws):
            text += " These draws are too few to tell the two apart."
    if means_w.min() < (1.0 - _SAME_POWER) * min(means_w[first], means_w[last]):
        text += f" It is least at {_value(study, means_w.argmin())}: {watts(means_w.min())}."
    return text


def _other_methods(study: Study, best: int, power_w: Floats) -> str:
    """Each is compared with the best on the runs in which both found a plan."""
    matching, dearer, short = [], [], []
    has_plan = np.isfinite(power_w)
    for index, name in enumerate(map(method_label, study.methods)):
        both = has_plan[..., index] & has_plan[..., best]
        if both.sum() < has_plan[..., best].sum():
            short.append(name)
        if index == best or not both.any():
            continue
        own_w, best_w = power_w[both, index].mean(), power_w[both, best].mean()
        if own_w <= (1.0 + _SAME_POWER) * best_w:
            matching.append(name)
        else:
            dearer.append((own_w / best_w - 1.0, own_w - best_w, name))
    best_name, sentences = method_label(study.methods[best]), []
    if matching:
        sentences.append(f"{best_name} does no better than {listed(matching, 12)}.")
    if dearer:
        ends = dict.fromkeys([min(dearer), max(dearer)])
        amounts = [f"{name} uses {watts(w)} more ({excess_percent(s)})" for s, w, name in ends]
        others = " The others lie between these." if len(dearer) > 2 else ""
        sentences.append(f"Against {best_name}, on average, {' and '.join(amounts)}.{others}")
    if short:
        sentences.append(f"{listed(short, 12)} found no plan in some runs, which are left out.")
    return " ".join(sentences)


def _speed(statistics: Statistics, best: int) -> str:
    """Only a method that found as many plans as the best can count as the fastest."""
    plans = np.isfinite(statistics.samples("total_power_w")).sum(axis=(0, 1))
    seconds = np.nanmean(statistics.samples("solve_time_s"), axis=(0, 1))
    fastest = int(np.where(plans == plans[best], seconds, np.inf).argmin())
    best_name, fastest_name = (method_label(statistics.study.methods[i]) for i in (best, fastest))
    text = f"{best_name} takes {duration(seconds[best])} a run"
    if fastest == best:
        return f"{text}."
    return f"{text}, and {fastest_name}, the fastest, takes {duration(seconds[fastest])}."


def _feasibility(statistics: Statistics) -> str:
    study, shares = statistics.study, statistics.feasible_share()
    of_all = f"of the {counted(statistics.draws, 'draw')}"
    if shares.min() == shares.max():
        everywhere = " at every value" if len(shares) > 1 else ""
        return f"A plan exists for {percent(shares[0])} {of_all}{everywhere}."
    return (
        f"A plan exists for {percent(shares.max())} {of_all} at {_value(study, shares.argmax())}, "
        f"but for only {percent(shares.min())} at {_value(study, shares.argmin())}."
    )
