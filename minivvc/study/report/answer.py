"""The sentences that lead a report: which test wins, what it buys, and what was set aside."""

from math import ceil, inf

from minivvc.common.layout import Part
from minivvc.study.report.arithmetic import ROUNDING
from minivvc.study.report.notes import caveats, conditions, failures
from minivvc.study.report.results import Results, Row, counted, listed
from minivvc.study.report.tables import main_tables, ranked_rows

MOST_CLIPS = 100  # that anyone would be advised to measure


def in_brief(results: Results) -> list[Part]:
    """Return what the terminal shows, in the order of the page."""
    parts: list[Part] = [*failures(results)]
    for answer in results["answers"]:
        parts += [" ".join(sentences(results, answer)), "", *main_tables(results, answer)]
        parts += [*about_score(results, answer), conditions(results, answer["preset"]), ""]
    return parts + caveats(results)


def sentences(results: Results, answer: Row) -> list[str]:
    """Word the answer in three sentences at most."""
    if answer["ranking"]:
        found = [_who_wins(answer), _what_it_buys(results, answer)]
    else:
        found = [f"No test can be ranked against {results['anchor']}."]
    if len(results["answers"]) > 1:
        found[0] = f"Preset {answer['preset']}: {found[0]}"
    aside = []
    for reasons, words in ((answer["why_incomplete"], "not ranked"), (answer["left_out"], "left out for all tests")):
        for why in dict.fromkeys(reasons.values()):
            names = [name for name in reasons if reasons[name] == why]
            aside.append(f"{listed(names)} {'is' if len(names) == 1 else 'are'} {words}, as {why}")
    return [*found, f"{'; '.join(aside)}."] if aside else found


def _who_wins(answer: Row) -> str:
    leader, clips, level = answer["ranking"][0], len(answer["clips"]), answer["level"]
    rival = next(iter(level or answer["leads"]))
    lead, interval = answer["leads"][rival]
    if interval is None:
        return f"There is no winner: one clip cannot tell {leader} from {rival}; six clips or more may settle it."
    gap = f"{abs(lead):.2f} ±{interval:.2f} points of score over {counted(clips, 'clip')}"
    if answer["winner"]:
        return f"{leader} wins: it leads {rival} by {gap}, which is more than noise."
    if not level:
        return f"There is no winner: {leader} is behind {rival} by {gap}, which is more than noise."
    needed = clips * (interval / lead) ** 2 if abs(lead) > ROUNDING else inf  # An interval narrows with their root.
    remedy = f"about {max(ceil(needed), clips + 1)}" if needed < MOST_CLIPS else f"over {max(MOST_CLIPS, clips)}"
    others = listed(level) if len(level) < 3 else f"{rival} and {len(level) - 1} more"
    why = f"the gap of {gap} could be noise, and it would take {remedy} clips to settle it"
    return f"There is no winner, as {leader} is level with {others}: {why}."


def _what_it_buys(results: Results, answer: Row) -> str:
    row = ranked_rows(results, answer)[0]

    def amount(figure: str, less: str, digits: int = 2) -> str:
        interval = row["interval_clips"][figure]
        spread = "" if interval is None else f" ±{interval:.{digits}f}"
        return f"{abs(row[figure]):.{digits}f}{spread} % {less if row[figure] < 0 else 'more'}"

    is_sure = row["interval_clips"]["y"] is not None and abs(row["y"]) > row["interval_clips"]["y"]
    text = f"Against {results['anchor']}, {row['strategy']} {'needs' if is_sure else 'seems to need'} "
    text += f"{amount('y', 'fewer')} bits in luma"
    if "psnr" in answer["scored_by"]:
        text += f" ({amount('psnr', 'fewer')} at 6:1:1)"
    if "delta_t" not in answer["scored_by"]:
        return f"{text}; there are no times."
    trade = {True: "a good trade", False: "a bad trade", None: "not clearly good or bad"}[answer["worth_it"]]
    return f"{text} and {amount('delta_t', 'less', 1)} CPU time, which is {trade}."


def about_score(results: Results, answer: Row) -> list[str]:
    """Define the score, with the price of time and the prices over which the same test leads."""
    if not answer["ranking"]:
        return []
    bits = "the mean BD-rate of luma and 6:1:1" if "psnr" in answer["scored_by"] else "the BD-rate of luma"
    end = f"Lower is better, and {results['anchor']} scores 0."
    if "delta_t" not in answer["scored_by"]:
        return [f"The score is {bits}. {end}"]
    (low, high), leader = answer["prices"], answer["ranking"][0]
    if len(answer["ranking"]) == 1 and answer["scores"][leader] > 0:
        leader = results["anchor"]
    prices = f"from {low:.1f} to {high:.1f}" if high else f"from {low:.1f} up"
    price = f"a price of {results['time_price']:g} points for each doubling of CPU time (--time-price)"
    return [f"The score is {bits}, plus {price}. {end} At any price {prices}, {leader} leads."]
