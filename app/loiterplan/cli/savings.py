"""What the summary says of transmit energy: one line, or in full the measures of the paper."""

from loiterplan_io.plan import facts
from loiterplan_io.plan.document import PlanDocument, Summary


def savings_lines(plan: PlanDocument, in_full: bool) -> list[str]:
    summary = plan.summary
    if not in_full or plan.mission == "collect":
        return [facts.energy_line(plan)]
    full_mj = summary.transmit_mj + summary.savings_mj
    share = f" ({summary.savings_mj / full_mj:.0%})" if full_mj else ""
    lines = [
        f"Transmit energy a lap: {_mj(summary.transmit_mj)} against {_mj(full_mj)} at full power, saving "
        f"{_mj(summary.savings_mj)}{share}.",
        *_against_the_bound(summary),
        *_against_the_paper(summary),
    ]
    if fair := summary.fairness:
        lines.append(
            f"Rota of {plan.rota_laps} laps: longest wait {fair.longest_wait_laps}, Jain's index "
            f"{fair.jain_index:.2f}, {_mj(fair.savings_given_up_mj)} a lap given up."
        )
    return lines


def _against_the_bound(summary: Summary) -> list[str]:
    if not summary.bound_mj or summary.ideal_savings_mj is None:
        return []
    gap = max(1 - summary.savings_mj / summary.bound_mj, 0)
    return [
        f"  Gap to the proven bound of {_mj(summary.bound_mj)}: {gap:.1%}. Ideal savings: "
        f"{_mj(summary.ideal_savings_mj)}."
    ]


def _against_the_paper(summary: Summary) -> list[str]:
    if (paper := summary.paper) is None:
        return []
    gain = (
        f"{summary.savings_mj / paper.savings_mj - 1:+.1%}"
        if paper.savings_mj
        else f"+{_mj(summary.savings_mj)}"
    )
    return [
        f"  Gain over the paper's method ({paper.served:,} served, {_mj(paper.savings_mj)} saved): "
        f"{summary.served - paper.served:+,} sensors, {gain} savings."
    ]


def _mj(energy_mj: float) -> str:
    return f"{energy_mj:,.0f} mJ" if abs(energy_mj) >= 100 else f"{energy_mj:.3g} mJ"
