"""How many people each row stands for, and how many of them are positive."""

from dataclasses import dataclass, field

import numpy as np

from serofit.surveys.cells import parts, read_counts, read_shares, split_titre
from serofit.surveys.roles.count_columns import holds_ratios
from serofit.surveys.roles.search import is_yes_or_no
from serofit.surveys.settings import SurveySettings
from serofit.surveys.vocabulary import Result, meaning, read_results, result_sense
from serofit.tables.numbers import decimal_mark, is_ambiguous, parse_number, plain_numbers
from serofit.tables.problems import Fault, Floats, Indices, Mask
from serofit.tables.table import Column, Table
from serofit.tables.words import fold, listing, quote, tokens

_MISSING_CODES = (-9, -88, -99, -999, -9999)


@dataclass
class Outcomes:
    """One value a row of the table, or NaN where the row does not say."""

    layout: str
    people: Floats  # whatever their result
    positive: Floats
    negative: Floats
    equivocal: Floats
    is_line_list: bool = False
    faults: list[Fault] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # Notices that hold for a selection only if it has one of the marked rows.
    doubts: list[tuple[Mask, str]] = field(default_factory=list)


def read_outcomes(table: Table, columns: dict[str, Column], settings: SurveySettings) -> Outcomes:
    return _from_results(table, columns, settings) if "result" in columns else _from_counts(table, columns, settings)


def _from_results(table: Table, columns: dict[str, Column], settings: SurveySettings) -> Outcomes:
    column, cutoff = columns["result"], settings.cutoff
    people, faults = read_counts(table, columns["tested"]) if "tested" in columns else (np.ones(len(table)), [])
    layout = "one row for each age and result, with its count" if "tested" in columns else "one row a person"
    problems, doubts = [], []
    figures = [cell for cell in dict.fromkeys(column.sample) if split_titre(cell)[1]]
    is_measured = meaning(column.name).role == "titre" or any(not result_sense(cell) for cell in figures)
    has_titres = not is_yes_or_no(column) or (cutoff is not None and bool(figures) and is_measured)
    if cutoff is not None and has_titres:
        results = _from_titres(table, column, cutoff, faults)
        layout += f"; titres of {cutoff:g} and above are positive"
    else:
        results = np.array(read_results(column.values))[column.codes]
        if has_titres and len(figures) > 1:
            problems.append(
                f"column {quote(column.name)} holds numbers such as {listing(figures[:4])}. If they are titres, give "
                "the cutoff from which they are positive. If they are codes, write them as 1 for positive and 0 for "
                "negative.\nsurvey:\n  cutoff: NUMBER"
            )
        else:
            complaint = "is not a known result. Write positive, negative or equivocal (or 1 and 0), or leave it empty."
            faults.append(column.fault(results == Result.UNKNOWN, complaint))
        if not (results == Result.NEGATIVE).any():
            doubts.append(
                (results == Result.MISSING, "Nobody is negative. If an empty result means negative, write it")
            )
        if cutoff is not None:
            doubts.append((people > 0, f"The cutoff was not used, since {quote(column.name)} gives each result"))
        if cutoff is not None and "titre" in columns:
            by_titre = _from_titres(table, columns["titre"], cutoff, [])
            differs = (results <= Result.POSITIVE) & (by_titre <= Result.POSITIVE) & (results != by_titre)
            doubts.append((differs, f"The titres in {quote(columns['titre'].name)} disagree with the results"))
    known = np.where(results <= Result.EQUIVOCAL, people, np.nan)
    positive, negative, equivocal = (
        known * (results == each) for each in (Result.POSITIVE, Result.NEGATIVE, Result.EQUIVOCAL)
    )
    return Outcomes(layout, people, positive, negative, equivocal, "tested" not in columns, faults, problems, doubts)


def _from_titres(table: Table, column: Column, cutoff: float, faults: list[Fault]) -> Indices:
    mark = decimal_mark(split_titre(cell)[1] for cell in column.values) or table.decimal_mark(column)
    titres = plain_numbers(column.values, mark)
    sign = np.full(len(titres), "", dtype="U2")
    for place in np.flatnonzero(np.isnan(titres)):
        sign[place], number = split_titre(column.values[place])
        titres[place] = parse_number(number, mark)
    results = np.where(titres >= cutoff, Result.POSITIVE, Result.NEGATIVE)
    results[(sign == "<") & (titres == cutoff)] = Result.NEGATIVE
    words = np.flatnonzero(np.isnan(titres))
    results[words] = read_results([column.values[place].rstrip("-") for place in words])
    below, above = np.isin(sign, ("<", "<=", "=<")), np.isin(sign, (">", ">=", "=>"))
    either = np.array([mark == ".," and is_ambiguous(split_titre(cell)[1]) for cell in column.values])
    for faulty, complaint in (
        (results == Result.UNKNOWN, "is neither a titre nor a known result. Correct it, or leave the cell empty."),
        (
            (below & (results == Result.POSITIVE)) | (above & (results == Result.NEGATIVE)),
            f"could be on either side of the cutoff of {cutoff:g}. Check the cutoff, or write the result as a word.",
        ),
        (np.isin(titres, _MISSING_CODES), "looks like a code for a missing titre. Leave the cell empty."),
        (
            either & (titres < cutoff) & (1000 * titres >= cutoff),
            "could have a decimal mark or a thousands separator. Save the titres without thousands separators, "
            "or with another number of decimals.",
        ),
    ):
        faults.append(column.fault(faulty[column.codes], complaint))
    return results[column.codes]


def _from_counts(table: Table, columns: dict[str, Column], settings: SurveySettings) -> Outcomes:
    nothing = np.full(len(table), np.nan)
    outcomes = Outcomes("counts by age", nothing, nothing, nothing, nothing)

    def counts(role: str, part: str = "first") -> Floats:
        if role not in columns:
            return nothing
        values, faults = read_counts(table, columns[role], part)
        outcomes.faults += faults
        return values

    source = columns.get("positive")
    is_ratio = holds_ratios(source)
    tested = counts("positive", "out_of") if is_ratio else counts("tested")
    count_part = _count_part(table, source, tested) if source else "first"
    positive, negative, equivocal = (
        counts("positive", count_part),
        counts("negative"),
        np.nan_to_num(counts("equivocal")),
    )
    if "tested" not in columns and not is_ratio:
        tested = positive + negative + equivocal
        outcomes.layout = "positives and negatives by age"
    elif not source:
        outcomes.layout = "negatives and the number tested by age"
    if not source and "negative" not in columns:
        positive = _from_shares(columns, tested, outcomes)
    elif source and "prevalence" in columns:
        _compare_shares(columns["prevalence"], "first", positive, tested, equivocal, outcomes)
    if source and source.share(lambda cell: parts(cell).bracketed):
        _compare_shares(
            source, "bracketed" if count_part == "first" else "first", positive, tested, equivocal, outcomes
        )
    for role in columns.keys() & {"positive", "negative"} if np.isnan(positive + negative).all() else ():
        dash = columns[role].map(lambda cell: fold(cell) == "-", bool) & (tested > 0)
        outcomes.faults.append(columns[role].fault(dash, "could mean none or unknown. Write 0, or leave it empty."))
    tested = np.where(np.isnan(tested), positive + negative + equivocal, tested)
    _balance(tested, positive, negative, equivocal, outcomes)
    outcomes.is_line_list = bool(np.nanmax(tested, initial=0) <= 1)
    if settings.cutoff is not None:
        outcomes.doubts.append((tested > 0, "The cutoff was not used, since the table holds counts"))
    return outcomes


def _balance(tested: Floats, positive: Floats, negative: Floats, equivocal: Floats, outcomes: Outcomes) -> None:
    """Fill in whichever of positives and negatives is missing, and check that the counts add up."""
    has_both = ~np.isnan(positive + negative)
    # Some tables count equivocal results among those tested, and some do not.
    people = np.where(positive + negative == tested, tested + equivocal, tested)
    counted = np.nan_to_num(positive) + np.nan_to_num(negative) + equivocal

    def excess(row: int) -> str:
        counts = (("positive", positive), ("negative", negative), ("equivocal", equivocal))
        shown = counts[:1] if positive[row] > tested[row] else counts
        given = " and ".join(f"{values[row]:.0f} {name}" for name, values in shown if values[row] > 0)
        return f"{given} is more than the {tested[row]:.0f} tested. Correct the counts, or check the columns' roles."

    outcomes.faults.append(Fault(counted > people, excess))
    outcomes.doubts += [
        (
            has_both & (counted < people),
            "Positives and negatives add up to fewer than were tested; the rest were left out",
        ),
        (~has_both & (equivocal > 0), "The number tested was taken to include the equivocal results"),
    ]
    outcomes.people, outcomes.equivocal = people, equivocal
    outcomes.positive = np.where(np.isnan(positive), people - negative - equivocal, positive)
    outcomes.negative = np.where(np.isnan(negative), people - positive - equivocal, negative)


def _count_part(table: Table, column: Column, tested: Floats) -> str:
    """Whether the count comes first, as in 12 (30.0), or in the brackets, as in 30.0 (12)."""
    if not column.share(lambda cell: parts(cell).bracketed):
        return "first"

    def agreement(count: str, percentage: str) -> int:
        shares, slack = read_shares(column, percentage)
        return int(np.sum(np.abs(100 * read_counts(table, column, count)[0] - shares * tested) <= 2 * slack * tested))

    return "bracketed" if agreement("bracketed", "first") > agreement("first", "bracketed") else "first"


def _compare_shares(
    column: Column, part: str, positive: Floats, tested: Floats, equivocal: Floats, outcomes: Outcomes
) -> None:
    shares, slack = read_shares(column, part)
    differs = ~np.isnan(shares + positive) & (tested > 0)
    for scale in (1, 100):
        for people in (tested, tested - equivocal):
            # Twice the rounding allows for digits that were cut off; a bare 0 or 1 is exact as a proportion.
            allowed = np.minimum(2 * slack / scale, 0.05) * people + 1e-6
            differs &= np.abs(shares / scale * people - positive) > allowed
    outcomes.doubts.append(
        (differs, f"The prevalence in {quote(column.name)} disagrees with the counts, which were used")
    )


def _from_shares(columns: dict[str, Column], tested: Floats, outcomes: Outcomes) -> Floats:
    column = columns.get("prevalence") or columns["negative_share"]
    shares, slack = read_shares(column)
    signed = column.map(lambda cell: bool(parts(cell).percent), bool)

    def possible(scale: float | Floats) -> Mask:
        """Whether some whole number of people gives this share, once rounded."""
        people = shares / scale * tested
        return (shares <= scale) & (np.abs(people - people.round()) <= slack / scale * tested + 1e-6)

    as_proportion, as_percentage = (int(np.sum(possible(scale) & ~signed)) for scale in (1, 100))
    above_one, below_one = np.sum(shares[~signed] > 1), np.sum((shares[~signed] > 0) & (shares[~signed] < 1))
    says_percent = "percent" in meaning(column.name).senses or signed.any()
    if above_one:
        # One stray 45 among proportions is a fault of its row.
        is_percent = says_percent or above_one >= below_one or as_percentage >= as_proportion
    else:
        # A spreadsheet shows 30% and stores 0.3.
        is_percent = says_percent and as_percentage >= as_proportion
        if says_percent and below_one and as_percentage == as_proportion:
            outcomes.problems.append(
                f"column {quote(column.name)} is named as a percentage, but has no value above 1. Write % after "
                "each value if they are percentages, or call the column 'proportion' if they are not."
            )
    if {"1000", "000", "100000", "mil", "mille", "thousand"} & set(tokens(column.name)) or "‰" in column.name:
        outcomes.problems.append(f"column {quote(column.name)} is not a proportion or a percentage. Convert it.")
    scale = np.where(signed | is_percent, 100.0, 1.0)
    unit = "percentage" if is_percent else "proportion"
    outside = (shares < 0) | (shares > scale) | (np.isnan(shares) & ~column.missing)
    outcomes.layout = f"the {unit} {'positive' if 'prevalence' in columns else 'negative'} and the number tested by age"
    outcomes.faults.append(column.fault(outside, f"is not a {unit} from 0 to {100 if is_percent else 1}. Correct it."))
    if is_percent and not says_percent and below_one > above_one:
        outcomes.doubts.append(
            (shares > 0, f"Column {quote(column.name)} has values above 1, so it was read in percent")
        )
    unweighted = "No whole number of people gives the prevalence, which may be weighted; the nearest was used"
    outcomes.doubts.append((~possible(scale) & (shares + tested > 0), unweighted))
    people = np.where(outside, np.nan, (shares / scale * tested).round())
    return people if "prevalence" in columns else tested - people
